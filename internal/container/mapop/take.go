package mapop

import (
	"context"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Takers are those who wait for an ordered map to have an entry. The zero Takers has none.
//
// All of them wait as transactions, direct calls too, so the first in line subscribes to the cells
// that show the map empty. Whatever gives the map an entry changes one of those: a Store, a
// tmds.Compute2, or a new generation. No writer needs to know that somebody is waiting.
//
// Handing an entry to a sleeping call, as the deque does, was rejected for that reason. Every way of
// inserting would have to look for sleepers, and one that forgot would lose a wake-up.
type Takers struct {
	line atomic.Pointer[line] // nil until the first Take that may have to wait
}

// A line is the wait queue of a map.
type line struct {
	node.Queue
	min, max notEmpty
}

// notEmpty is the condition that a line waits for. A taker judges it at its own end, so as not to
// conflict with writers at the other.
type notEmpty struct {
	s     Ordered
	types Types
	dir   Direction
}

// Ready implements node.Condition.
func (c *notEmpty) Ready(tx node.Tx) bool { return c.s.Seek(c.types, tx, Limit{}, c.dir, nil, nil) }

func (l *line) condition(dir Direction) *notEmpty {
	if dir == Up {
		return &l.min
	}
	return &l.max
}

func (w *Takers) lineOf(s Ordered, t Types) *line {
	if w.line.Load() == nil {
		w.line.CompareAndSwap(nil, &line{min: notEmpty{s, t, Up}, max: notEmpty{s, t, Down}})
	}
	return w.line.Load()
}

// GiveWay comes before a Pop. It lets a starving taker go first.
func (w *Takers) GiveWay(tx node.Tx, dir Direction) {
	if l := w.line.Load(); l != nil {
		l.giveWay(tx, dir)
	}
}

func (l *line) giveWay(tx node.Tx, dir Direction) {
	if !l.Owed() {
		return
	}
	node.Within(tx, func(tx node.Tx) {
		if l.condition(dir).Ready(tx) { // otherwise the leader would wake for nothing
			tx.GiveWay(&l.Queue)
		}
	})
}

// Take is s.Pop in a running transaction, which waits its turn while s is empty.
func (w *Takers) Take(s Ordered, t Types, tx node.Tx, dir Direction, key, value mem.Ptr) {
	tx.CheckWrite()
	l := w.lineOf(s, t)
	node.Search(tx, func(tx node.Tx) bool {
		// Await comes first. A Pop that found nothing would leave a witness that wakes every taker.
		tx.Await(&l.Queue, l.condition(dir))
		if l.Owed() {
			tx.GiveWay(&l.Queue)
		}
		return s.Pop(t, tx, dir, key, value)
	})
}

// TakeDirect is Take as a direct call. If ctx ends first it takes nothing, and returns ctx.Err().
func (w *Takers) TakeDirect(ctx context.Context, s Ordered, t Types, dir Direction, key, value mem.Ptr) error {
	if ctx == nil {
		panic("tmds: nil Context; pass context.Background()")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	l := w.line.Load()
	if (l == nil || !l.Owed()) && s.Pop(t, node.Tx{}, dir, key, value) {
		return nil
	}

	k, v := t.Reflect()
	forget := func() { // what an attempt that was undone has taken
		node.LayoutOf(k).Clear(key)
		node.LayoutOf(v).Clear(value)
	}
	err := node.RunContext(ctx, func(tx node.Tx) {
		forget()
		w.Take(s, t, tx, dir, key, value)
	})
	if err != nil {
		forget()
	}
	return err
}
