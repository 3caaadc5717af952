"""The design matrices, optimisers and sampler that the models share."""
