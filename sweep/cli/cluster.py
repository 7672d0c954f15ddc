"""Commands that talk to SLURM."""
