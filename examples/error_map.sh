#!/bin/sh
# Which reduced model can be trusted where? Each one's largest error over conductivity ratio and turns.
# The paper's layers are kept, so a cell of more turns is a wider one. Arguments go on to `sweep`.
exec jellyroll sweep paper --set "name=The paper's layers and tabs" \
    --vary cell.turns=5,10,20,40,80 --vary 'layers.active_*.conductivity=1e-11:1e-1:11:log' \
    --models P,PR,R,RV,V,unrolled --set solver.tolerance=1e-3 --out results/error_map "$@"
