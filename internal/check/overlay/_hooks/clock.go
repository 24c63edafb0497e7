package clock

import (
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
)

// shortTerm stands in for term.
var shortTerm uint64

// Restart starts time again, on fake in place of the TSC or, if that is nil, on the counter.
func Restart(fake func() uint64) {
	state.mu = sched.Mutex{}
	state.time.Store(1)
	clear(demand.holders[:])
	shortTerm = term
	SwitchOff()
	use(counter, "explored")
	if fake != nil {
		Inject(fake)
	}
}

// SwitchOff ends a demand that nobody holds.
func SwitchOff() { demand.deadline.Store(off) }

// ExpireAtOnce makes each term of the demand as short as one can be.
func ExpireAtOnce() { shortTerm = 1 }

// Closing reports whether a writer is counting the holders. It takes no step.
func Closing() bool { return demand.deadline.Unseen()&closing != 0 }

// CheckIdle verifies that attempts which have all ended left no hold.
func CheckIdle() error {
	for i := range demand.holders {
		if demand.holders[i].n.Load() != 0 {
			return errors.New("a hold on the clock outlived its attempt")
		}
	}
	if Closing() {
		return errors.New("the demand for the clock was left closing")
	}
	return nil
}
