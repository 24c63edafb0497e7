package core

import "sync/atomic"

// A Topic narrows a read or a write to part of a cell, such as one key of a bucket, by
// its hash. A sleeper wakes for a write of its own topic. Validation ignores topics.
type Topic uint64

// Anything matches every topic.
const Anything Topic = 0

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

// A watch links a sleeper into a cell's watchers, under the lock of the cell's lot.
type watch struct {
	read
	sleeper    *sleeper // nil once it is unlinked
	prev, next *watch
}

// watchers are the lists of one cell's watches.
type watchers struct {
	anything *watch
	byTopic  map[Topic]*watch
}

func (ws *watchers) first(topic Topic) *watch {
	if topic == Anything {
		return ws.anything
	}
	return ws.byTopic[topic]
}

func (ws *watchers) setFirst(topic Topic, w *watch) {
	switch {
	case topic == Anything:
		ws.anything = w
	case w == nil:
		delete(ws.byTopic, topic)
	case ws.byTopic == nil:
		ws.byTopic = map[Topic]*watch{topic: w}
	default:
		ws.byTopic[topic] = w
	}
}

func (ws *watchers) remove(w *watch) {
	if w.next != nil {
		w.next.prev = w.prev
	}
	if w.prev != nil {
		w.prev.next = w.next
	} else {
		ws.setFirst(w.topic, w.next)
	}
	w.sleeper, w.prev, w.next = nil, nil, nil
}

// alert wakes and removes those who wait for topic and have not seen version.
func (ws *watchers) alert(topic Topic, version uint64) {
	for w := ws.first(topic); w != nil; {
		next := w.next
		if w.version < version {
			w.sleeper.changed.Store(true)
			w.sleeper.ring()
			ws.remove(w)
		}
		w = next
	}
}

// watch asks for a ring when any of reads changes. It reports false if one already has.
func (s *sleeper) watch(reads []read) bool {
	ws := make([]watch, len(reads))
	n := 0
	for ; n < len(ws); n++ {
		ws[n].read, ws[n].sleeper = reads[n], s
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

// link adds w to its cell's watchers unless the cell has changed.
//
// No wake-up is lost: the hint is set while the version is still the old one, locked or
// not, so every commit that replaces the word finds it afterwards.
// That commit then takes the lot's lock, which we hold until w is in the list.
func (w *watch) link() bool {
	l := w.cell.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	ws := l.watchers[w.cell]
	if w.cell.aux.Load()&watched == 0 {
		w.cell.aux.Or(watched)
	}
	if w.cell.Glance() != w.Witness {
		l.setWatchers(w.cell, ws)
		return false
	}
	if w.next = ws.first(w.topic); w.next != nil {
		w.next.prev = w
	}
	ws.setFirst(w.topic, w)
	l.setWatchers(w.cell, ws)
	return true
}

func (w *watch) unlink() {
	l := w.cell.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	if w.sleeper != nil {
		ws := l.watchers[w.cell]
		ws.remove(w)
		l.setWatchers(w.cell, ws)
	}
}

// smallMap is the number of entries that a built-in map holds without growing.
const smallMap = 8

// setWatchers stores c's watchers or, if there are none, takes c's hint down.
func (l *lot) setWatchers(c *Cell, ws watchers) {
	if ws.anything == nil && len(ws.byTopic) == 0 {
		c.aux.And(^uint64(watched))
		if delete(l.watchers, c); l.crowded && len(l.watchers) == 0 {
			l.watchers, l.crowded = nil, false
		}
		return
	}
	if l.watchers == nil {
		l.watchers = make(map[*Cell]watchers)
	}
	l.watchers[c] = ws
	l.crowded = l.crowded || len(l.watchers) > smallMap
}

// alertWatchers wakes those who wait for topic of c, which a commit has given version.
func (c *Cell) alertWatchers(version uint64, topic Topic) {
	l := c.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	ws := l.watchers[c]
	ws.alert(Anything, version)
	if topic != Anything {
		ws.alert(topic, version)
	} else {
		for topic := range ws.byTopic {
			ws.alert(topic, version)
		}
	}
	l.setWatchers(c, ws)
}
