#!/bin/sh
# One soak campaign as a Slurm array. Submit it from a folder that the nodes share, with l3dpf on their PATH:
#
#   array=$(sbatch --parsable slurm.sbatch)
#   sbatch --dependency=afterany:"$array" --wrap 'l3dpf soak merge shard-*.json --out soak.json'
#
# For another size, change both: SHARDS=64 sbatch --array=1-64 slurm.sbatch
# To run one shard again: sbatch --array=7 slurm.sbatch
#
#SBATCH --job-name=l3dpf-soak
#SBATCH --array=1-16
#SBATCH --cpus-per-task=2
#SBATCH --mem=1G
#SBATCH --time=02:00:00
set -eu

exec l3dpf soak --seed "${SEED:-1}" --faults "${FAULTS:-10000000}" --driver "${DRIVER:-reference}" \
  --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-16}" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
  --out "shard-$SLURM_ARRAY_TASK_ID.json"
