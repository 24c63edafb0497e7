package deque

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A layout is a setting of the package's tuning variables.
type layout struct {
	name        string
	chunk, idle int
}

var (
	standard = layout{"standard", tuning.ChunkBytes, tuning.IdleBytes}
	tiny     = layout{"tiny", 0, 0} // narrow chunks, in a ring that is never small
	layouts  = []layout{standard, tiny, {"tiny with spares", 0, tuning.IdleBytes}, {"no spares", tuning.ChunkBytes, 0}}
)

// use applies l for the rest of the test.
func (l layout) use(t interface{ Cleanup(func()) }) {
	tuning.ChunkBytes, tuning.IdleBytes = l.chunk, l.idle
	t.Cleanup(func() { tuning.ChunkBytes, tuning.IdleBytes = standard.chunk, standard.idle })
}

func eachLayout(t *testing.T, test func(*testing.T)) {
	for _, l := range layouts {
		t.Run(l.name, func(t *testing.T) {
			l.use(t)
			test(t)
		})
	}
}

// check verifies the invariants of a deque that nobody is writing.
func (d *Deque[T]) check() error { return d.state.check() }

func (d *state) check() error {
	var direct node.Tx
	top := node.Load(direct, &d.root)
	r := top.ring
	if r == nil {
		return nil
	}
	ends := [2]end{node.Load(direct, r.end(front)), node.Load(direct, r.end(back))}
	chunks, err := r.checkIndex(ends)
	if err != nil {
		return err
	}
	elements, next := 0, headerAt(chunks[0].Payload()).first
	for i, cell := range chunks {
		h, number := *headerAt(cell.Payload()), ends[front].number+int64(i)
		outer := [2]bool{i == 0, i == len(chunks)-1}
		switch isEnd := outer[front] || outer[back]; {
		case !h.has(isLive) || h.number != number || h.first != next || int(h.size) > r.width || !isEnd && int(h.size) < r.width:
			return fmt.Errorf("chunk %d: bad header %+v", number, h)
		case [2]bool{h.has(isFront), h.has(isBack)} != outer || isEnd && h.has(isClosed) != top.closed:
			return fmt.Errorf("chunk %d: header %+v does not agree with the ends and the root", number, h)
		case isEnd && h.has(isTight) != (r.limit != 0 && len(chunks)*r.width >= r.limit):
			return fmt.Errorf("chunk %d: tight is %v with %d chunks and a bound of %d", number, h.has(isTight), len(chunks), r.limit)
		case r.retains(cell):
			return fmt.Errorf("chunk %d: an unused place keeps something alive", number)
		}
		elements, next = elements+int(h.size), next+int64(h.size)
	}
	if r.limit != 0 && elements > r.limit {
		return fmt.Errorf("%d elements exceed the bound of %d", elements, r.limit)
	}
	return nil
}

// checkIndex verifies the index, if there is one, and returns the live chunks.
func (r *ring) checkIndex(ends [2]end) (chunks []*node.Cell, _ error) {
	first, last := ends[front].number, ends[back].number
	current := node.Load(node.Tx{}, &r.index)
	x := cmp.Or(current.strong, current.weak.Value())
	switch n := last - first + 1; {
	case n < 1 || n > endsOnly && current.strong == nil:
		return nil, fmt.Errorf("%d chunks and no index", n)
	case x == nil && n == 1 && ends[front] != ends[back]:
		return nil, errors.New("the ends have different chunks of one number")
	case x == nil:
		return []*node.Cell{ends[front].cell, ends[back].cell}[:n], nil
	case n > int64(len(x.slots)) || len(x.slots)&(len(x.slots)-1) != 0:
		return nil, fmt.Errorf("%d chunks in %d slots", n, len(x.slots))
	}
	for n := first; n < first+int64(len(x.slots)); n++ {
		switch cell := node.Load(node.Tx{}, x.slot(n)); {
		case n > last && cell != nil && (*headerAt(cell.Payload()) != header{} || r.retains(cell)):
			return nil, fmt.Errorf("chunk %d: a spare is not blank", n)
		case n > last:
		case cell == nil || n == first && cell != ends[front].cell || n == last && cell != ends[back].cell:
			return nil, fmt.Errorf("chunk %d: missing from the index", n)
		default:
			chunks = append(chunks, cell)
		}
	}
	return chunks, nil
}

// retains reports whether an unused place of a chunk has a pointer.
func (k *kind) retains(cell *node.Cell) bool {
	h := headerAt(cell.Payload())
	for i := int(h.size); i < k.width && k.elem.HasPointers(); i++ {
		if !k.elem.IsZero(k.place(cell.Payload(), k.slot(h.position(front, i)))) {
			return true
		}
	}
	return false
}

// chunks returns the contents of the index that d holds strongly.
func (d *state) chunks() (cells []*node.Cell, small bool) {
	var direct node.Tx
	r := node.Load(direct, &d.root).ring
	if r == nil || node.Load(direct, &r.index).strong == nil {
		return nil, true
	}
	x := node.Load(direct, &r.index).strong
	for i := range x.slots {
		cells = append(cells, node.Load(direct, &x.slots[i]))
	}
	return cells, r.isSmall(x)
}

// checkTrimmed verifies that d keeps no more memory than it should. That is exact only
// if its ends have never been at work at once: see ring.trim.
func (d *Deque[T]) checkTrimmed() error {
	slots, small := d.state.chunks()
	live, spares := 0, 0
	for _, cell := range slots {
		switch {
		case cell == nil:
		case headerAt(cell.Payload()).has(isLive):
			live++
		default:
			spares++
		}
	}
	if small && slots != nil && live <= endsOnly || !small && (spares > 2 || live <= len(slots)/8) {
		return fmt.Errorf("%d chunks keep %d spares and %d slots", live, spares, len(slots))
	}
	return nil
}

func TestCheckNoticesDamage(t *testing.T) {
	for want, damage := range map[string]func(*header){
		"bad header":            func(h *header) { h.size++ },
		"does not agree":        func(h *header) { h.flags |= isBack },
		"tight is":              func(h *header) { h.flags |= isTight },
		"keeps something alive": func(h *header) { h.shrink(front) },
	} {
		var d Deque[string]
		for range 200 {
			d.PushBack("element")
		}
		require.NoError(t, d.check())
		damage(headerAt(d.state.root.Value.ring.end(front).Value.cell.Payload()))
		require.ErrorContains(t, d.check(), want)
	}
}

// bounded is NewBounded, or New if limit is 0.
func bounded(limit int) *Deque[int] { return &Deque[int]{state: state{limit: limit}} }

// filled returns a deque of 0 ... n-1, unbounded if limit is 0.
func filled(limit, n int) *Deque[int] {
	d := bounded(limit)
	for i := range n {
		d.PushBack(i)
	}
	return d
}

func (d *Deque[T]) slice() []T { return slices.AppendSeq([]T{}, d.All()) }
