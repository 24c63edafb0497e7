package cell

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// A Sleeper waits for any of some reads to change. It stands for a goroutine in Retry, or for a
// tmds.Watch. The zero Sleeper subscribes to nothing.
type Sleeper struct {
	// Wake is called once, by the goroutine that first changes one of the reads. That goroutine
	// then holds no parking lot, so Wake may call Unsubscribe. It may still have other cells of its
	// commit locked, so Wake must be brief, and must not wait for a cell or for anybody who might.
	Wake func()

	woken         atomic.Bool
	subscriptions [][]subscription
}

// Woken reports whether Wake has been called, or is about to be.
func (s *Sleeper) Woken() bool { return s.woken.Load() }

// Interrupt wakes s as a change would.
func (s *Sleeper) Interrupt() {
	if !s.woken.Swap(true) {
		s.Wake()
	}
}

// Subscribe makes s wake when any of reads changes. It reports false if one already has.
// It must not run at the same time as Unsubscribe.
func (s *Sleeper) Subscribe(reads []Read) bool {
	subs := make([]subscription, len(reads))
	n := 0
	for ; n < len(subs); n++ {
		subs[n].Read, subs[n].sleeper = reads[n], s
		if !subs[n].link() {
			break
		}
	}
	s.subscriptions = append(s.subscriptions, subs[:n])
	return n == len(subs)
}

// Unsubscribe undoes every Subscribe.
func (s *Sleeper) Unsubscribe() {
	for _, subs := range s.subscriptions {
		for i := range subs {
			subs[i].unlink()
		}
	}
	s.subscriptions = nil
}

// A subscription links a sleeper into a cell's subscribers. The cell's parking lot guards it.
type subscription struct {
	Read
	sleeper    *Sleeper // nil once it is unlinked
	prev, next *subscription
}

// link adds sub to its cell's subscribers, unless the cell has changed.
//
// No wake-up is lost. The flag is set while the version is still the old one, locked or not, so
// every commit that replaces the version finds the flag afterwards. That commit then takes the
// parking lot, which we hold until sub is in the list.
func (sub *subscription) link() bool {
	c := sub.cell
	l := c.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	lists := l.subscribers[c]
	if c.flags.Load()&watched == 0 {
		c.flags.Or(watched)
	}
	unchanged := c.Witness() == sub.Witness
	if unchanged {
		lists.add(sub)
	}
	l.setSubscribers(c, lists)
	return unchanged
}

func (sub *subscription) unlink() {
	l := sub.cell.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	if sub.sleeper != nil {
		lists := l.subscribers[sub.cell]
		lists.remove(sub)
		l.setSubscribers(sub.cell, lists)
	}
}

// notify wakes the subscribers to key of c, to which a commit has given this version.
func (c *Cell) notify(version uint64, key WakeKey) {
	l := c.lot()
	l.mu.Lock()
	lists := l.subscribers[c]
	if lists.ignore(key) {
		l.mu.Unlock()
		return
	}
	due := lists.take(make([]*Sleeper, 0, 8), AnyKey, version)
	if key != AnyKey {
		due = lists.take(due, key, version)
	} else {
		for key := range lists.byKey {
			due = lists.take(due, key, version)
		}
	}
	l.setSubscribers(c, lists)
	l.mu.Unlock()

	for _, s := range due {
		s.Interrupt()
	}
}

// smallMap is the number of entries that a built-in map holds without growing.
const smallMap = 8

// setSubscribers stores c's subscribers or, if there are none, takes c's flag down.
func (l *lot) setSubscribers(c *Cell, lists subscribers) {
	if lists.anyKey == nil && len(lists.byKey) == 0 {
		c.flags.And(^uint64(watched))
		delete(l.subscribers, c)
		if l.grown && len(l.subscribers) == 0 {
			l.subscribers, l.grown = nil, false
		}
		return
	}
	if l.subscribers == nil {
		l.subscribers = make(map[*Cell]subscribers)
	}
	l.subscribers[c] = lists
	l.grown = l.grown || len(l.subscribers) > smallMap
}

// subscribers are one cell's lists of subscriptions, one for each wake key.
type subscribers struct {
	anyKey *subscription
	byKey  map[WakeKey]*subscription
	filter uint64 // has the filterBit of each key that has been in byKey
}

func filterBit(key WakeKey) uint64 { return 1 << (uint64(key) * mem.Golden >> 58) }

// ignore reports whether there are subscribers, and a write of key is sure to concern none of them.
// The filter is 0 if there are none, since a cell's lists go with its last subscriber.
func (s *subscribers) ignore(key WakeKey) bool {
	return key != AnyKey && s.anyKey == nil && s.filter != 0 && s.filter&filterBit(key) == 0
}

func (s *subscribers) first(key WakeKey) *subscription {
	if key == AnyKey {
		return s.anyKey
	}
	return s.byKey[key]
}

func (s *subscribers) setFirst(key WakeKey, sub *subscription) {
	switch {
	case key == AnyKey:
		s.anyKey = sub
	case sub == nil:
		delete(s.byKey, key)
	case s.byKey == nil:
		s.byKey = map[WakeKey]*subscription{key: sub}
	default:
		s.byKey[key] = sub
	}
}

func (s *subscribers) add(sub *subscription) {
	sub.next = s.first(sub.Key)
	if sub.next != nil {
		sub.next.prev = sub
	}
	s.setFirst(sub.Key, sub)
	if sub.Key != AnyKey {
		s.filter |= filterBit(sub.Key)
	}
}

func (s *subscribers) remove(sub *subscription) {
	if sub.next != nil {
		sub.next.prev = sub.prev
	}
	if sub.prev != nil {
		sub.prev.next = sub.next
	} else {
		s.setFirst(sub.Key, sub.next)
	}
	sub.sleeper, sub.prev, sub.next = nil, nil, nil
}

// take removes the subscriptions to key that have not seen version, and appends their sleepers to due.
func (s *subscribers) take(due []*Sleeper, key WakeKey, version uint64) []*Sleeper {
	for sub := s.first(key); sub != nil; {
		next := sub.next
		if sub.version < version {
			due = append(due, sub.sleeper)
			s.remove(sub)
		}
		sub = next
	}
	return due
}
