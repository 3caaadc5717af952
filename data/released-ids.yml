# What the ids mean in result folders that do not say so themselves. Frozen: new results declare
# their own meaning. Each pattern that an id matches adds its fields, and its named groups.
'outcomes\.(?P<outcome>\w+)\.(?P<analysis>headline|adjusted|week_strata|more_events|unadjusted|corrected(\.\w+)*)': {comparison: people}
'descriptives\.(deaths|rate\..*|rate_ratio)|cox\.(sgtf|e_value).*|ipw\.sgtf\..*|misclassification\.pvoc\..*|sensitivity\..*': {outcome: death, follows_main: true}
'cox\.sgtf': {comparison: people, analysis: cox}
'misclassification\.(?P<analysis>pvoc\.(by_stratum|ipw))': {comparison: people}
'descriptives\.published\.(?P<analysis>rate_ratio)': {comparison: people, outcome: death}
'hospital\.variant\.(?P<analysis>shr|corrected(\.\w+)*|unadjusted)': {comparison: people, outcome: hospital_death}
'hospital\.icu\.(?P<analysis>corrected(\.\w+)*|unadjusted)': {comparison: people, outcome: hospital_icu}
'hospital\.stay\.(?P<analysis>corrected(\.\w+)*|unadjusted)': {comparison: people, outcome: hospital_stay}
'(outcomes|hospital)\.\w+\.corrected\.reference\.\w+': {analysis: part, scale: share}
'population\.split\.(cfr|chr|hfr)\.(?P<analysis>with_weeks|without_weeks)': {comparison: areas}
'population\.(?P<analysis>(lag|convolution)\.(utla|region))\.adjusted\.(cfr|chr|hfr)': {comparison: areas}
'population\.(split\.cfr\.\w+|(lag|convolution)\.(utla|region)\.adjusted\.cfr)': {outcome: death}
'population\.(split\.chr\.\w+|(lag|convolution)\.(utla|region)\.adjusted\.chr)': {outcome: admission}
'population\.(split\.hfr\.\w+|(lag|convolution)\.(utla|region)\.adjusted\.hfr)': {outcome: hospital_death}
'verdict\.(death|admission|attendance|icu|hospital_death|hospital_icu)(\.\w+)?': {analysis: verdict}
'shares\.(?P<analysis>latest|overall)\..*': {scale: share}
'shares\.typed': {scale: share}
'previous\.(?P<outcome>\w+)\.(?P<analysis>refit(\.\w+)?)': {}
'.*(\.risk\.|\.baseline\b|\.false_positive\.|\.hfr\.\d|\.(variant|divine)\.hfr\.).*|calibration\.(records\..*|.*\.(coverage|right|wrong))': {scale: percent}
'.*\.(lag_additive|slope)\..*|calibration\..*\.bias': {scale: figures}
'.*\.midpoint\..*|.*\.corrected\.gap': {scale: days}
'descriptives\.rate\..*': {scale: rate}
'hospital\..*stay_(death|discharge)\..*': {scale: days, noise: bootstrap}
'population\.(lag|(local_)?convolution|baseline|share_error|window|prior_).*|misclassification\.(slope|midpoint|false_positive)\..*|track_record\..*\.(lag|convolution)': {noise: sampling}
'misclassification\.pvoc\.(complete|ipw|by_stratum)(_pooled)?|sensitivity\.pvoc\.(early|main|d60)\..*': {noise: indirect}
'calibration\.(false_markers|areas_that_differ)\..*': {noise: replicates}
