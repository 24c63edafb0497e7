package core

import (
	"context"
	"sync/atomic"
)

// Retry undoes the attempt, and runs it again once something it read has changed.
func (tx Tx) Retry() { tx.live().unwind(retried) }

// A sleeper is a goroutine in Retry. It makes its own channel for each sleep,
// so that the sleep belongs to its testing/synctest bubble.
type sleeper struct {
	bell    chan struct{} // holds at most one ring
	changed atomic.Bool   // a watched cell has changed; otherwise a ring comes from a Queue
	watches [][]watch
}

func (s *sleeper) ring() {
	select {
	case s.bell <- struct{}{}:
	default:
	}
}

// A watch links a sleeper into a cell's list, under the lock of the cell's lot.
type watch struct {
	Witness
	sleeper    *sleeper
	prev, next *watch
}

// watch asks for a ring when any of reads changes. It reports false if one already has.
func (s *sleeper) watch(reads []Witness) bool {
	ws := make([]watch, len(reads))
	n := 0
	for ; n < len(ws); n++ {
		ws[n].Witness, ws[n].sleeper = reads[n], s
		if !ws[n].link() {
			break
		}
	}
	s.watches = append(s.watches, ws[:n])
	return n == len(ws)
}

func (s *sleeper) unwatch() {
	for _, ws := range s.watches {
		for i := range ws {
			ws[i].unlink()
		}
	}
	s.watches = nil
}

// link adds w to its cell's list unless the cell has changed.
//
// No wake-up is lost: the flag goes into the word while the version is still the
// old one, locked or not, so the commit that replaces the word finds it there.
// That commit then takes the lot's lock, which we hold until w is in the list.
func (w *watch) link() bool {
	l := w.cell.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	for {
		word := w.cell.word.Load()
		if word&^flags != w.version {
			return false
		}
		if word&watched != 0 || w.cell.word.CompareAndSwap(word, word|watched) {
			break
		}
	}
	if l.watchers == nil {
		l.watchers = make(map[*cell]*watch)
	}
	if w.next = l.watchers[w.cell]; w.next != nil {
		w.next.prev = w
	}
	l.watchers[w.cell] = w
	l.crowded = l.crowded || len(l.watchers) > smallMap
	return true
}

// smallMap is the number of entries that a built-in map holds without growing.
const smallMap = 8

// unlink leaves the flag in the word. The next commit finds no watcher, and clears it.
func (w *watch) unlink() {
	l := w.cell.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	if w.next != nil {
		w.next.prev = w.prev
	}
	switch {
	case w.prev != nil:
		w.prev.next = w.next
	case w.next != nil:
		l.watchers[w.cell] = w.next
	default:
		delete(l.watchers, w.cell)
		if l.crowded && len(l.watchers) == 0 {
			l.watchers, l.crowded = nil, false
		}
	}
}

// alertWatchers wakes those who saw c at version old, which a commit has replaced.
func (c *cell) alertWatchers(old uint64) {
	l := c.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	for w := l.watchers[c]; w != nil; w = w.next {
		if w.version == old {
			w.sleeper.changed.Store(true)
			w.sleeper.ring()
		}
	}
}

// sleep returns when something that the retried attempt read has changed, or ctx has ended.
func (d *desc) sleep(ctx context.Context) {
	if len(d.reads) == 0 {
		panic("tmds: Retry in a transaction that read nothing would sleep for ever; " +
			"read what it waits for through In(tx)")
	}
	if token := currentMode.Load().holder(); token != nil && token.unlimited() &&
		ctx.Done() == nil && token.owner == currentGoroutine() {
		panic("tmds: a wait inside Irrevocably would never end, because other writers wait too; " +
			"wait before calling Irrevocably")
	}
	s := &sleeper{bell: make(chan struct{}, 1)}
	defer s.unwatch()

	from := 0
	for _, c := range d.waiting.conditions {
		if !s.watch(d.reads[from:c.from]) {
			return
		}
		from = c.to
	}
	if !s.watch(d.reads[from:]) {
		return
	}
	d.waiting.joinQueues(s, d.reads)
	defer d.waiting.leaveUnled()

	stats.sleeps.Add(1)
	for !s.changed.Load() && d.waiting.lead() {
		if !await(ctx, s.bell, 0) {
			return
		}
	}
}
