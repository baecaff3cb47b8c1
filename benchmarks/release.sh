# Another checkout's solver, as a program in a sweep: sh release.sh SOLVER INSTANCE SEED SECONDS SOLUTION
# RELEASE names its folder. It searches for the whole of the time, and its start-up comes on top.
set -e
out=$(mktemp -d)
trap 'rm -r "$out"' EXIT
PYTHONPATH="${RELEASE:?names the other checkout}" python -P -m harness solve "$2" --solver "$1" --seed "$3" --time "$4" --out "$out/plan.json"
cp "$out/plan.json" "$5"
