#!/bin/sh
# From a solver of one's own to the tables and figures of a paper. All of it lands in results/.
set -e
cd "$(dirname "$0")"

mkdir -p instances results
for n in 1 2 3 4 5 6 7 8; do
    routerace instances generate --option clients=$((30 + 10 * n)) --seed "$n" --out "instances/train-$n.json"
    routerace instances generate --option clients=$((30 + 10 * n)) --seed "10$n" --out "instances/test-$n.json"
done

routerace tune tuning.toml --out results/tuning --ablation
routerace run experiment.toml --out results/main
routerace run sensitivity.toml --out results/sensitivity

routerace compare results/main --baseline untuned --out results/comparison.tex
routerace report results/main --fragment --out results/main.tex
routerace report results/main --solver untuned --solver tuned --columns gap,iterations,improvements \
    --fragment --out results/effort.tex
routerace report results/sensitivity --out results/sensitivity.md
routerace report results/tuning --out results/tuning.md
