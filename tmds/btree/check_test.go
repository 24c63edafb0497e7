package btree

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// useNodeCapacity makes the maps of this test split their nodes beyond n entries.
func useNodeCapacity(tb testing.TB, n int) {
	old := tuning.NodeCapacity
	tuning.NodeCapacity = n
	tb.Cleanup(func() { tuning.NodeCapacity = old })
}

// check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) check() error {
	_, err := m.s.survey()
	return err
}

// A survey is what a walk over a whole tree has found.
type survey struct {
	*generation
	height          int
	leaves, entries int
	lastLeaf        *node.Cell
}

func (t *tree) survey() (survey, error) {
	var direct node.Tx
	s := survey{generation: node.Load(direct, &t.root)}
	if s.generation == nil {
		return s, nil
	}
	top := node.Load(direct, &s.top)
	s.height = top.height
	if err := s.visit(top, nil, nil); err != nil {
		return s, err
	}
	if count := s.count.Load(direct); count != s.entries {
		return s, fmt.Errorf("count is %d, for %d entries", count, s.entries)
	}
	if s.lastLeaf != s.last {
		return s, errors.New("the last leaf has been replaced")
	}
	return s, nil
}

// visit checks a subtree for the keys above lo, up to and including hi. Each is the address of a
// key in a node, or nil for no bound.
func (s *survey) visit(at subtree, lo, hi pointer) error {
	w := node.Tx{}.Open(at.node)
	n := page{s.formAt(at.height), w.Payload()}
	if err := errors.Join(s.checkKeys(w.Witness, n, lo, hi), checkVacancies(n), checkHeads(n)); err != nil {
		return err
	}
	if at.height == 0 {
		s.lastLeaf = at.node
		s.leaves++
		s.entries += n.size()
		return nil
	}
	if hi == nil && !vacant(n, n.lastKey()) || hi != nil && !bytes.Equal(keyBytes(n, n.lastKey()), keyBytes(n, hi)) {
		return errors.New("the last key is not the one that the parent has")
	}
	for i := range n.size() {
		upper := hi
		if i < n.size()-1 {
			upper = n.key(i)
		}
		if err := s.visit(subtree{n.child(i), at.height - 1}, lo, upper); err != nil {
			return fmt.Errorf("child %d: %w", i, err)
		}
		lo = upper
	}
	return nil
}

func keyBytes(n page, key pointer) []byte { return unsafe.Slice((*byte)(key), n.keys.Size) }

func vacant(n page, key pointer) bool {
	if n.width != 0 {
		return bitsAt(key, n.width)^n.sign == math.MaxUint64>>(64-8*n.width)
	}
	return n.keys.IsZero(key)
}

func (s *survey) checkKeys(w node.Witness, n page, lo, hi pointer) error {
	least := n.minSize()
	switch {
	case s.height == 0:
		least = 0
	case lo == nil || hi == nil:
		least = 2
	}
	if n.size() < least || n.size() > n.capacity() {
		return fmt.Errorf("node has %d entries, want %d to %d", n.size(), least, n.capacity())
	}
	less := func(a, b pointer) bool {
		if n.width != 0 {
			return bitsAt(a, n.width)^n.sign < bitsAt(b, n.width)^n.sign
		}
		if n.keys.Boxed {
			b = *(*pointer)(b)
		}
		i, _, _ := s.by(w, a, 0, 1, b)
		return i == 1
	}
	for i := range n.keyCount(n.size()) {
		if lo != nil && !less(lo, n.key(i)) || hi != nil && less(hi, n.key(i)) {
			return fmt.Errorf("key %d is not between the one before it and the node's bound", i)
		}
		lo = n.key(i)
	}
	return nil
}

func checkVacancies(n page) error {
	for i := n.size(); i < n.slots; i++ {
		if !vacant(n, n.key(i)) || !n.values.IsZero(n.slot(i)) {
			return fmt.Errorf("the vacant entry %d holds something", i)
		}
	}
	return nil
}

func checkHeads(n page) error {
	if !n.headed {
		return nil
	}
	if n.parts != nil {
		return checkRanks(n)
	}
	first := *n.stringKey(0)
	for i := range n.slots {
		key, want := *n.stringKey(i), uint64(math.MaxUint64)
		if i < n.keyCount(n.size()) {
			if len(first) < n.skip() || !strings.HasPrefix(key, first[:n.skip()]) {
				return fmt.Errorf("%q lacks the prefix of %d bytes", key, n.skip())
			}
			want = binary.BigEndian.Uint64([]byte(key[n.skip():] + "\x00\x00\x00\x00\x00\x00\x00\x00"))
		}
		if *n.head(i) != want {
			return fmt.Errorf("slot %d has the head %#x, want %#x", i, *n.head(i), want)
		}
	}
	return nil
}

func checkRanks(n page) error {
	skip := order.Prefix(n.skip())
	for i := range n.slots {
		want := uint64(math.MaxUint64)
		if i < n.keyCount(n.size()) {
			if n.parts.Shared(n.key(0), n.key(i)) < skip {
				return fmt.Errorf("key %d lacks the prefix %#x", i, skip)
			}
			want = n.parts.Rank(n.key(i), skip)
		}
		if *n.head(i) != want {
			return fmt.Errorf("slot %d has the head %#x, want %#x", i, *n.head(i), want)
		}
	}
	return nil
}
