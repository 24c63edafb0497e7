package table

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// A hook is a function given to OnChange.
type hook struct {
	run     func(tx engine.Tx, before, after *record)
	removed atomic.Bool
}

// subscribe adds a hook, and returns the function that removes it.
//
//go:noinline
func (s *store) subscribe(tx engine.Tx, run func(tx engine.Tx, before, after *record)) (remove func()) {
	h := &hook{run: run}
	must(s.write(tx, oneRow, func(w writer) error {
		w.setHooks(append(slices.Clip(w.hooks), h))
		tmds.Tx(w.tx).OnCommit(func() {
			if h.removed.Load() { // too early to be found
				s.unsubscribe(h)
			}
		})
		return nil
	}))
	return func() {
		h.removed.Store(true)
		s.unsubscribe(h)
	}
}

func (s *store) unsubscribe(h *hook) {
	engine.Run(func(tx engine.Tx) {
		w := s.writer(tx)
		i := slices.Index(w.hooks, h)
		if i >= 0 {
			w.setHooks(slices.Concat(w.hooks[:i], w.hooks[i+1:]))
		}
	})
}

func (w writer) setHooks(hooks []*hook) {
	next := *w.schema
	next.hooks = hooks
	contentsOf(w.store).schema.Store(w.tx, &next)
}

// An event is an insertion, a replacement or a deletion.
type event struct {
	before, after *record // either may be nil
	hooks         []*hook // that the table had then
	depth         int     // how many events led to it, each through a hook that wrote the table
}

// maxDepth tells a hook that never stops writing its own table from a long cascade.
const maxDepth = 1 << 20

// A backlog is the events of one transaction on one table, while hooks run for them.
//
// A write that a hook makes joins the backlog, and does not call the hooks itself. If it did,
// they could hear of a row's second change before its first, and a journal would end with
// the wrong row.
type backlog struct {
	events []event
	depth  int // of the events that the running hook causes
}

// backlogs holds the backlog of each transaction that is running a table's hooks.
type backlogs struct {
	mu   sync.Mutex
	byTx map[engine.Tx]*backlog
}

// open returns the backlog of tx, and whether it has just made it.
func (bs *backlogs) open(tx engine.Tx) (b *backlog, made bool) {
	bs.mu.Lock()
	defer bs.mu.Unlock()
	b = bs.byTx[tx]
	if b != nil {
		return b, false
	}
	if bs.byTx == nil {
		bs.byTx = map[engine.Tx]*backlog{}
	}
	b = new(backlog)
	bs.byTx[tx] = b
	return b, true
}

func (bs *backlogs) close(tx engine.Tx) {
	bs.mu.Lock()
	defer bs.mu.Unlock()
	delete(bs.byTx, tx)
}

// announce has every hook run for each of events, which have been applied. If it is a hook that
// caused them, they wait their turn.
func (w writer) announce(events []event) {
	if len(w.hooks) == 0 || len(events) == 0 {
		return
	}
	bs := &contentsOf(w.store).backlogs
	b, outermost := bs.open(w.tx)
	if outermost {
		defer bs.close(w.tx)
	} else {
		earlier := len(b.events)
		tmds.Tx(w.tx).OnAbort(func() { b.events = b.events[:earlier] }) // the hook may undo a nested part
	}
	for _, e := range events {
		b.events = append(b.events, event{e.before, e.after, w.hooks, b.depth})
	}
	if outermost {
		b.drain(w.tx)
	}
}

func (b *backlog) drain(tx engine.Tx) {
	for next := 0; next != len(b.events); next++ { // which grows meanwhile
		e := b.events[next]
		if e.depth > maxDepth {
			panic("tmds: a function given to OnChange answers every change with another write to its table; " +
				"make it return early for the writes that it makes itself")
		}
		b.depth = e.depth + 1
		for _, h := range e.hooks {
			h.run(tx, e.before, e.after)
		}
	}
}
