package clock

import "github.com/go-tmds/stm/internal/check/sched"

// Restart starts time again, on fake in place of the TSC or, if that is nil, on the counter.
func Restart(fake func() uint64) {
	state.mu = sched.Mutex{}
	state.time.Store(1)
	if use(counter, "explored"); fake != nil {
		Inject(fake)
	}
}
