#!/bin/sh
# Where should the tabs of a 21700 cell go? Resistance and peak temperature against both positions.
# Arguments go on to `sweep`.
exec jellyroll sweep 21700 --set "tabs.1.position=0" --set "tabs.1.width=4 mm" \
    --vary tabs.1.position=0,0.5,1 --vary tabs.0.position=0:1:21 --out results/tab_position "$@"
