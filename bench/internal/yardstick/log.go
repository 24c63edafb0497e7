package yardstick

import "slices"

// An access is a word and the value read from it or destined for it.
type access struct {
	addr  Addr
	value uint64
}

// A valueLog is a read set that is validated by value, with no metadata.
type valueLog []access

func (l valueLog) holds(mem Memory) bool {
	for _, r := range l {
		if mem[r.addr].Load() != r.value {
			return false
		}
	}
	return true
}

// An undoLog holds the old values of words written in place.
type undoLog []access

func (l *undoLog) store(mem Memory, a Addr, v uint64) {
	*l = append(*l, access{a, mem[a].Load()})
	storeRelease(&mem[a], v)
}

func (l undoLog) restore(mem Memory) {
	for _, w := range slices.Backward(l) {
		storeRelease(&mem[w.addr], w.value)
	}
}

// A redoLog buffers writes until commit. As in TL2, a one-word Bloom filter
// spares most reads the search.
type redoLog struct {
	filter uint64
	writes []access
}

func newRedoLog() redoLog { return redoLog{writes: make([]access, 0, logCapacity)} }

func (l *redoLog) reset()      { l.filter, l.writes = 0, l.writes[:0] }
func (l *redoLog) empty() bool { return l.filter == 0 }

// find returns the buffered write to a, or nil.
func (l *redoLog) find(a Addr) *access {
	if l.filter&(1<<(a%64)) != 0 {
		for i := range l.writes {
			if l.writes[i].addr == a {
				return &l.writes[i]
			}
		}
	}
	return nil
}

func (l *redoLog) put(a Addr, v uint64) {
	if w := l.find(a); w != nil {
		w.value = v
		return
	}
	l.filter |= 1 << (a % 64)
	l.writes = append(l.writes, access{a, v})
}

func (l *redoLog) writeBack(mem Memory) {
	for _, w := range l.writes {
		storeRelease(&mem[w.addr], w.value)
	}
}
