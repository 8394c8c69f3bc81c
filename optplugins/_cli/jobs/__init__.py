"""Running the solver for a trial, on this machine or as a Slurm job."""
