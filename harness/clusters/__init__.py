"""Ray on several machines: starting one node, a cluster on a Slurm allocation, and Slurm jobs."""
