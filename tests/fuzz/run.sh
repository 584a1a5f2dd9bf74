#!/bin/bash
# usage: run.sh BUILD RUNS TARGET...
# Runs each fuzzer from the same seeds. An input that fails is left in BUILD.
set -euo pipefail

build=$(realpath "$1") runs=$2 root=$(realpath "$(dirname "$0")/../..")
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir experiment frame reply triples csv comtrade quantity changes description

cp "$root"/config/*.yaml experiment
cp "$root"/config/unbalance.yaml .
printf 'p=1 kW:1 kW:3 kW\ncontrol.kp=~\ndistortion_pct<=5' >changes/range
printf 'control.harmonics=[3],[3, 5]\ncontrol.schedule.2={at: 1, q: 5}\np > 1 kW' >changes/list
printf 'name=a,"b"\nio.inputs.voltages.0=9' >changes/text
printf '\0\40\1\0\1\0\0\0\30\0%024d' 1 >frame/asyncip
printf '\1\110\1\0\1\0\0\0\100\0%064d' 1 >frame/several
printf '\2\40\40\0\0\4\0\0\0\1%024d' 1 >frame/villas
printf '\4\13%011d\13%011d' 1 3 >frame/raw
printf '\0\1\4\12%010d' 1 >reply/registers
printf '\1\1\2\2\1\1' >reply/bits
printf '\2\1\20\0\7\0\2' >reply/write
{ printf '\6' && printf '\0\2\377\377\377\377\0\1\0\1\377\376\377\377\0\2\377\377\377\376\0\1\0\1\377\377\377\377\0\2\0\1\377\376\0\1%.0s' 1 2 3; } >triples/wave
printf 'Scope,1\nTime;Va;Vb;Vc\nms;V;V;V\n0;1,5;-2;0\n1;"0,5";1;NaN\n2;-1;0;1\n' >csv/semicolons
printf 't,v1,v2,v3\r\n0,1,0,-1\r\n0.001,0,1,-1\r\n0.002,-1,1,0\r\n' >csv/plain
printf 'X,CH1,CH2,CH3,Start,Increment\nSequence,V,V,mV,-1,1e-3\n0,1,2,3\n1,2,Inf,1\n2,3,1,2\n' >csv/increment
printf 'Gain,1,1,1\nt,Uab,Ubc,Uca\n0,1,0,-1\n1e-6,0,1,-1\n1e-6,-1,1,0\n3e-3,1,0,-1\n4e-3,0,1,-1\n' >csv/uneven
printf '2026-01-01T00:00:00.00%s+01:00,1,2,3\n' 0 0 1 1 2 2 >csv/dates
printf '1797890400.00%s 1 2 3\n' 0 1 2 4 >csv/unix
printf '\0001_000 ms' >quantity/time
printf '\00212/31/2025 11:59:59,5 PM' >quantity/date
printf '\003Va [kV] in V' >quantity/heading
printf 'x-a: &a {p: 1 kW}\ncontrol: {schedule: [{<<: [*a], at: 0,5}]}\n' >experiment/merges
for version in 2 3; do
	PYTHONPATH=$root/tests/system /usr/bin/python3 -Bc "import laws; print(laws.description($version))" >description/$version
done
cff() {
	printf -- '--- file type: CFG ---\ns,d,2013\n4,3A,1D\n'
	printf '%s,V%s,,,V,1,0,0,-9,9,1,1,P\n' 1 a 2 b 3 c
	printf '1,x,,,0\n50\n2\n1000,1\n500,2\n1/1/2026,0:0:0.0\n1/1/2026,0:0:0.0\n%s\n1\n' "$1"
	printf -- '--- file type: DAT %s ---\n' "$1"
}
{ cff ASCII && printf '1,0,1,2,3,0\n2,1000,,3,1,1\n'; } >comtrade/ascii
{ cff BINARY && printf '%032d' 1; } >comtrade/binary
{ cff FLOAT32 && printf '%044d' 1; } >comtrade/float

for target; do
	if ! "$build/fuzz-$target" -seed=1 -runs="$runs" -max_len=4096 -timeout=20 \
		-artifact_prefix="$build/" "$target" >log 2>&1; then
		tail -n 40 log
		exit 1
	fi
	echo "fuzz $target: $(tail -n 1 log)"
done
