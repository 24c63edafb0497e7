package cell

import (
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
)

// lockWaits stands in for emptyHandedWaits.
var lockWaits int

// Restart forgets all that earlier runs left, failed ones too.
func Restart() {
	clear(lots[:])
	lockWaits = 1
}

// LockInOrderAtOnce makes a commit that finds a cell locked keep its locks as it waits.
func LockInOrderAtOnce() { lockWaits = 0 }

// CheckIdle verifies that operations which have all ended left nothing behind.
func CheckIdle() error {
	for i := range lots {
		if l := &lots[i]; len(l.gates) != 0 || len(l.subscribers) != 0 {
			return errors.New("a gate or a subscription outlived its waiters")
		}
	}
	for _, c := range sched.Addressed[Cell]() {
		if word := c.word.Load(); word != frozen && word&locked != 0 || c.flags.Load()&(sleepers|reservationMask) != 0 {
			return errors.New("a cell was left locked, flagged or reserved")
		}
	}
	return nil
}
