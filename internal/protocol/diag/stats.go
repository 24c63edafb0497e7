package diag

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// Stats counts events since the process started. tmds.Stats says what each means to a user.
var Stats struct {
	ChangedReads, LockedReads, StalledSearches, HeldBack, ShortRetries Tally
	Backoffs, Queued, Reservations, ExpiredLeases                      Tally
	LockWaits, ReservationWaits, Sleeps                                Tally
	Snapshots, Irrevocables                                            Tally

	_ [mem.CacheLine]byte
}

// A Tally is a count, spread over cache lines so that unrelated goroutines seldom share one.
type Tally [1 << tallyBits]struct {
	_ [mem.CacheLine - 8]byte
	n atomic.Uint64
}

const tallyBits = 3

// Inc adds one.
func (t *Tally) Inc() { t[mem.StackHint()*mem.Golden>>(64-tallyBits)].n.Add(1) }

// Load returns the count.
func (t *Tally) Load() (sum uint64) {
	for i := range t {
		sum += t[i].n.Load()
	}
	return sum
}
