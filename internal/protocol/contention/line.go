package contention

import (
	"context"
	"sync"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A line is the reservations of the writers who lost on one cell. They run one after another,
// since side by side all but the oldest would lose again.
type line struct {
	last    *park.Lease
	members int
}

// A lineTable has the lines of the cells that hash to it.
type lineTable struct {
	mu    sync.Mutex // its holder waits for nothing
	lines map[*cell.Cell]line

	_ [48]byte // to a cache line
}

const lineTableBits = 8

var lineTables [1 << lineTableBits]lineTable

func lineTableOf(c *cell.Cell) *lineTable { return &lineTables[cell.Hash(c)>>(64-lineTableBits)] }

// lineUp waits for those who lost on c earlier, and then reserves c. r has reserved nothing yet,
// so nobody waits for it but those behind it in this line.
func (r *Reservation) lineUp(ctx context.Context, c *cell.Cell) {
	if other := reservationOn(c); other != nil && other.goroutine != 0 && other.goroutine == r.goroutine {
		return // an enclosing operation of this goroutine holds up the line
	}
	r.line = c
	ahead := joinLine(c, &r.lease)
	if ahead != nil {
		diag.Stats.Queued.Inc()
	}
	if r.lease.Follow(ctx, ahead) {
		r.Add(c)
	}
}

// joinLine puts lease last in c's line, and returns the one ahead of it, if any.
func joinLine(c *cell.Cell, lease *park.Lease) *park.Lease {
	t := lineTableOf(c)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lines == nil {
		t.lines = make(map[*cell.Cell]line)
	}
	old := t.lines[c]
	lease.Behind(old.last)
	t.lines[c] = line{lease, old.members + 1}
	return old.last
}

// leaveLine drops c's line with its last member. Until then a lease that was abandoned stays in
// the line, since it leads to the one that it was waiting for.
func leaveLine(c *cell.Cell) {
	t := lineTableOf(c)
	t.mu.Lock()
	defer t.mu.Unlock()
	if old := t.lines[c]; old.members == 1 {
		delete(t.lines, c)
	} else {
		t.lines[c] = line{old.last, old.members - 1}
	}
}
