package txn

import (
	"errors"
	"math"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/diag"
)

// longReads is how many witnesses make an attempt long when it next has to extend.
var longReads int

// Restart forgets all that earlier runs left, failed ones too.
func Restart() {
	zero(&activities)
	zero(&descsMade)
	zero(&overtaken)
	StaySmall()
}

func zero[T any](p *T) { *p = *new(T) }

// StaySmall leaves it to attempts when to read the clock, which the few reads of a scenario do not need.
func StaySmall() { longReads = math.MaxInt }

// GoLongAfter makes an attempt with this many witnesses read the clock when it meets a new version.
func GoLongAfter(reads int) { longReads = reads }

// GoesLong reports whether GoLongAfter is in force.
func GoesLong() bool { return longReads != math.MaxInt }

// GoLong makes the attempt turn to the clock now, and start after every stamp so far.
func GoLong(tx Tx) {
	d := tx.live()
	endHush := sched.Hush()
	now := clock.Now()
	endHush()
	d.revalidations = 0
	d.extend(now << 1)
}

// Lose ends the attempt as if it had lost on the first cell that it read, once too often
// to back off. It spares a scenario the preemptions that a real loss takes.
func Lose(tx Tx) {
	d := tx.live()
	d.loss = contention.Loss{Cause: &diag.Stats.ChangedReads}
	if len(d.reads) != 0 {
		d.loss.Cell = d.reads[0].Cell()
	}
	d.manager.ReserveNext()
	d.unwind(conflicted)
}

// Expired reports whether the lease of the attempt's reservation has run out.
func Expired(tx Tx) bool { return tx.live().manager.Reservation.Expired() }

// checkLoss panics if the oldest operation has lost in spite of its reservation.
func (d *desc) checkLoss() {
	defer sched.Hush()()
	if d.fate == conflicted && d.manager.MustWin() {
		panic("the oldest reservation lost")
	}
}

// CollectDescriptors does what follows when the collector empties the pool.
func CollectDescriptors() {
	for _, d := range descs.Drain() {
		d.(*desc).activity.retire()
	}
}

// CheckIdle verifies that transactions which have all ended left nothing behind.
func CheckIdle() error {
	for a := activities.first.Load(); a != nil; a = a.next.Load() {
		if a.word.Load()&running != 0 {
			return errors.New("an attempt or a Snap is still running for Quiesce")
		}
	}
	if overtaken.count.Load() != 0 {
		return errors.New("an overtaken waiter outlived its transaction")
	}
	return nil
}

// Leader reports whether anybody is in q, and whether Owed holds. It takes no step.
func (q *Queue) Leader() (present, owed bool) { return q.first != nil, q.due.Unseen() != nothingDue }

// Audit does what follows a long run of reads.
func Audit(tx Tx) { tx.live().audit() }
