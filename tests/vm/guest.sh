#!/bin/bash
# Runs as root inside the virtual machine, and prints its verdicts on the serial line.
# shellcheck disable=SC2317 # the checks are called by name
set -u
cd /tmp || exit

file=/etc/rotord/lab.yaml unit=rotord@lab
passed=0 failed=0

property() { systemctl show --value -p "$1" $unit; }
status_has() { rotorctl status --json | grep -q -- "$1"; }
journal_has() { journalctl -u $unit | grep -q -- "$1"; }

eventually() {
	for _ in {1..120}; do
		"$@" 2>/dev/null && return
		sleep 0.5
	done
	false
}

simulate() {
	rotorsim --pace lockstep $file &
	simulator=$!
}

end_simulation() {
	kill "$simulator"
	wait "$simulator"
}

kernel_is_preempt_rt() { rotorctl doctor | grep '^ok *PREEMPT_RT'; }

service_starts() {
	sed 's/timeout: 0.5/timeout: 60/' /usr/share/rotord/experiments/unbalance.yaml >$file
	echo 'realtime: {required: true}' >>$file
	systemctl start $unit && eventually status_has '"synchronising"'
}

watchdog_is_fed_while_waiting() {
	sleep 8
	[[ $(property NRestarts) == 0 && $(property StatusText) == *'waiting for samples' ]]
}

threads_are_fifo_and_not_root() {
	[[ $(ps -L -o user=,cls=,rtprio=,comm= -p "$(property MainPID)" | awk '$2 == "FF" { print $1, $3, $4 }' | xargs) == \
		'rotord 79 acquisition rotord 78 transform rotord 80 control' ]] &&
		status_has '"memory_locked": true' && status_has '"dma_latency": true'
}

loop_closes() {
	simulate
	rotorctl wait running --timeout 60 && eventually status_has '"active": \(249\|250\)[0-9][0-9]\.'
}

reload_swaps_and_a_bad_file_does_not() {
	sed -i 's/^name: .*/name: second/' $file
	systemctl reload $unit && status_has '"second"' && echo 'nonsense: 1' >>$file && ! systemctl reload $unit &&
		sed -i '$d' $file && status_has '"running"'
}

load_takes_a_file_that_the_service_cannot_read() {
	sed 's/^name: .*/name: private/' $file >/root/private.yaml
	chmod 600 /root/private.yaml
	rotorctl load /root/private.yaml && eventually journal_has 'uid 0: load path=/root/private.yaml'
}

# In root's home, which the service cannot see. Emulated, a step can take any time.
a_law_runs_confined_under_the_unit() {
	local host
	cp /usr/libexec/rotord/laws/dq-pll.so /root/mine.so
	sed 's/^control:.*/&\n  law: {file: mine.so, timeout: 1}/' $file >/root/law.yaml
	rotorctl load /root/law.yaml && eventually status_has '"law_frequency"' && rotorctl wait running --timeout 60 &&
		rotorctl set law.pll_bandwidth=10 && eventually status_has '"active": \(249\|250\)[0-9][0-9]\.' &&
		host=$(ps -C rotord-law -o pid=,cls= | awk '$2 == "FF" { print $1 }') &&
		(($(awk '/^Seccomp_filters/ { print $2 }' "/proc/$host/status") > \
		$(awk '/^Seccomp_filters/ { print $2 }' "/proc/$(property MainPID)/status"))) &&
		kill -KILL "$host" && eventually journal_has 'law: process.*SIGKILL' && [[ $(property NRestarts) == 0 ]] &&
		rotorctl reset && rotorctl load /root/private.yaml && rotorctl wait running --timeout 60
}

only_the_group_may_connect() {
	useradd member -G rotord && useradd stranger && runuser -u member rotorctl status && ! runuser -u stranger rotorctl status
}

tracing_works() { rotorctl trace --duration 2 -o /tmp/trace && rotorctl latency /tmp/trace; }

recorder_writes_to_the_state_directory() {
	rotorctl record trigger && eventually compgen -G '/var/lib/rotord/lab/*/001-trigger.csv'
}

# The simulator's port is taken over, to see the frame itself: five doubles, of which the fourth is enable.
sigkill_sends_off() {
	end_simulation
	perl -MSocket -e 'alarm 60; socket S, AF_INET, SOCK_DGRAM, 0; bind S, sockaddr_in 12001, INADDR_LOOPBACK or die;
		system "systemctl kill -s KILL rotord\@lab"; recv S, $_, 99, 0; @v = unpack "x8 d5"; exit !(@v == 5 && $v[3] == 0)' &&
		eventually journal_has "sent off for 'private'"
}

restart_does_not_energise() {
	eventually status_has '"autostart_held": true' && simulate && eventually status_has '"samples": [0-9]\{5\}' && status_has '"idle"'
}

watchdog_restarts_a_frozen_daemon() {
	local pid
	pid=$(property MainPID)
	rotorctl start && rotorctl wait running --timeout 60 && kill -STOP "$pid" && eventually journal_has 'Watchdog timeout' &&
		eventually status_has '"autostart_held": true' && [[ $(property MainPID) != "$pid" ]]
}

stop_is_clean_and_the_demo_runs() {
	end_simulation
	systemctl stop $unit && [[ $(property Result) == success ]] && runuser -u stranger rotord-demo
}

for check in kernel_is_preempt_rt service_starts watchdog_is_fed_while_waiting threads_are_fifo_and_not_root \
	loop_closes reload_swaps_and_a_bad_file_does_not load_takes_a_file_that_the_service_cannot_read \
	a_law_runs_confined_under_the_unit only_the_group_may_connect tracing_works \
	recorder_writes_to_the_state_directory sigkill_sends_off \
	restart_does_not_energise watchdog_restarts_a_frozen_daemon stop_is_clean_and_the_demo_runs; do
	if $check >/tmp/output 2>&1; then
		echo "ok   $check"
		passed=$((passed + 1))
	else
		echo "FAIL $check"
		failed=$((failed + 1))
		cat /tmp/output
		journalctl --no-pager -n 20 -u $unit
	fi
done
systemd-analyze security --no-pager $unit | tail -n 1
echo "$passed passed, $failed failed"
