"""What a build knows: results, checks, the verdict, differences and pooling."""
