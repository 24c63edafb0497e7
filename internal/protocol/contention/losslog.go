package contention

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A LossLog learns which cells the short transactions of one goroutine lose on. specstm.Until
// needs it to know what to reserve, since it cannot see into the function that it repeats.
type LossLog struct {
	Cells []*cell.Cell // the latest last

	goroutine uint64
	outer     *LossLog // of an enclosing Until
}

const maxLogged = 64

// lossLogs is empty unless some Until has come as far as reserving.
var lossLogs struct {
	count       atomic.Int32
	byGoroutine sync.Map
}

// Start makes l hear of the caller's losses, if it does not yet.
func (l *LossLog) Start() {
	if l.goroutine == 0 {
		l.goroutine = park.Goroutine()
		outer, _ := lossLogs.byGoroutine.Swap(l.goroutine, l)
		l.outer, _ = outer.(*LossLog)
		lossLogs.count.Add(1)
	}
}

// Stop undoes Start, if that was called.
func (l *LossLog) Stop() {
	switch {
	case l.goroutine == 0:
		return
	case l.outer == nil:
		lossLogs.byGoroutine.Delete(l.goroutine)
	default:
		lossLogs.byGoroutine.Store(l.goroutine, l.outer)
	}
	lossLogs.count.Add(-1)
}

// LogLoss tells the caller's logs, if it has any, that it has lost on c.
func LogLoss(c *cell.Cell) {
	if lossLogs.count.Load() == 0 {
		return
	}
	innermost, _ := lossLogs.byGoroutine.Load(park.Goroutine())
	for l, _ := innermost.(*LossLog); l != nil; l = l.outer {
		l.Cells = append(slices.DeleteFunc(l.Cells, func(old *cell.Cell) bool { return old == c }), c)
		l.Cells = l.Cells[max(0, len(l.Cells)-maxLogged):]
	}
}
