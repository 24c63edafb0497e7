package core

import (
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
)

var (
	headStart     int // the score that an operation has before its first loss
	shortcutsOff  bool
	insistsAtOnce bool
	lockWaits     int // stands in for emptyHandedWaits
)

// Restart forgets all that earlier runs left, failed ones too.
func Restart() {
	zero(&currentMode)
	zero(&lastReign)
	zero(&ages)
	zero(&claims)
	zero(&listeners)
	zero(&lots)
	zero(&epochs)
	zero(&births)
	zero(&zeros)
	zero(&activities)
	zero(&making)
	headStart, shortcutsOff, insistsAtOnce, lockWaits = 0, false, false, 1
}

func zero[T any](p *T) { *p = *new(T) }

// ClaimAtOnce makes every operation's first loss lead to a claim.
func ClaimAtOnce() { headStart = claimScore }

// Lose ends the attempt as if it had lost on the first cell that it read, once too often
// to back off. It spares a scenario the preemptions that a real loss takes.
func Lose(tx Tx) {
	d := tx.live()
	if d.loss.cause = &stats.changedReads; len(d.reads) != 0 {
		d.loss.culprit = d.reads[0].cell
	}
	d.contention.score = claimScore
	d.unwind(conflicted)
}

// Expired reports whether the lease of the attempt's claim has run out.
func Expired(tx Tx) bool { return tx.live().contention.claim.Expired() }

// checkLoss panics if the oldest operation has lost in spite of its claim. Only the end of
// the lease, its own goroutine or an Irrevocably may bring that about.
func (d *desc) checkLoss() {
	defer sched.Hush()()
	k := d.contention.claim
	if d.fate == conflicted && k != nil && k.ticket.age == 1 && !k.Expired() && !k.ownWrites && lastReign.Load() == nil {
		panic("the oldest claim lost")
	}
}

// LockInOrderAtOnce makes a commit that finds a cell locked keep its locks as it waits.
func LockInOrderAtOnce() { lockWaits = 0 }

// TakeNoShortcuts makes every attempt read the clock when it meets a new version.
func TakeNoShortcuts() { shortcutsOff = true }

// InsistAtOnce makes every attempt insist on dates at the first new container that it enters.
func InsistAtOnce() { insistsAtOnce = true }

// CollectDescriptors does what follows when the collector empties the pool.
func CollectDescriptors() {
	for _, d := range descs.Drain() {
		d.(*desc).activity.retire()
	}
}

// Collide does to c what n additions do that find their stripe locked.
func (c *Counter) Collide(n int) {
	for range n {
		c.collide(c.stripes.Load())
	}
}

// CollisionsToDouble is how many it takes, in no time, to double a Counter's stripes.
const CollisionsToDouble = seriesCollisions

// CheckIdle verifies that operations which have all ended left nothing behind.
func CheckIdle() error {
	defer sched.Hush()()
	switch {
	case currentMode.Load() != nil:
		return errors.New("a reign, an epoch or an insistence outlived its transaction")
	case births.count.Load() != 0:
		return errors.New("a birth outlived every snapshot")
	case listeners.count.Load() != 0:
		return errors.New("a listener outlived its Until")
	}
	for i := range lots {
		if l := &lots[i]; len(l.gates) != 0 || len(l.watchers) != 0 || len(l.lines) != 0 {
			return errors.New("a gate, a watch or a line outlived its waiters")
		}
	}
	if page := claims[0].Load(); page != nil && *page != (claimPage{}) {
		return errors.New("a claim outlived its operation")
	}
	for _, c := range sched.Addressed[Cell]() {
		if word := c.word.Load(); word != frozen && word&locked != 0 || c.aux.Load()&(hints|markMask) != 0 {
			return errors.New("a cell was left locked, flagged or marked")
		}
	}
	return nil
}

// Leader reports whether anybody is in q, and whether Owed holds. It takes no step.
func (q *Queue) Leader() (present, owed bool) { return q.first != nil, q.due.Unseen() != nothingDue }

// Audit does what follows a long run of reads.
func Audit(tx Tx) { tx.live().audit() }
