package deque

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/tuning"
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
func (d *Deque[T]) check() error {
	st := d.root.Load(engine.Tx{})
	if st == nil {
		return nil
	}
	return st.(interface{ check() error }).check()
}

func (r *ring[T, A]) check() error {
	var direct engine.Tx
	slots := r.index.Load(direct)
	ends := [2]end[T, A]{r.ends[front].Load(direct), r.ends[back].Load(direct)}
	chunks := ends[back].number - ends[front].number + 1
	if chunks < 1 || chunks > int64(len(slots)) || len(slots)&(len(slots)-1) != 0 {
		return fmt.Errorf("%d chunks in %d slots", chunks, len(slots))
	}
	elements := 0
	for n := ends[front].number; n < ends[front].number+int64(len(slots)); n++ {
		var err error
		switch cell := slotOf(slots, n).Load(direct); {
		case n > ends[back].number && cell == nil:
		case n > ends[back].number:
			if !reflect.ValueOf(cell.Load(direct)).IsZero() {
				err = errors.New("a spare is not blank")
			}
		case cell == nil:
			err = errors.New("missing from the index")
		default:
			elements += int(cell.Load(direct).size)
			err = r.checkLive(cell, n, ends)
		}
		if err != nil {
			return fmt.Errorf("chunk %d: %w", n, err)
		}
	}
	if r.limit != 0 && elements > r.limit {
		return fmt.Errorf("%d elements exceed the bound of %d", elements, r.limit)
	}
	return nil
}

func (r *ring[T, A]) checkLive(cell *engine.Var[chunk[T, A]], number int64, ends [2]end[T, A]) error {
	c := cell.Load(engine.Tx{})
	if !c.live || c.number != number || int(c.gap[front]+c.size+c.gap[back]) != r.width {
		return fmt.Errorf("bad header %+v", c.header)
	}
	places := (ends[back].number - ends[front].number + 1) * int64(r.width)
	for s, e := range ends {
		isEnd := e.number == number
		if c.outer[s] != isEnd || (e.cell == cell) != isEnd || !isEnd && c.gap[s] != 0 {
			return fmt.Errorf("header %+v does not agree with end %d", c.header, s)
		}
		if isEnd && c.tight != (r.limit != 0 && places >= int64(r.limit)) {
			return fmt.Errorf("tight is %v with %d places and a bound of %d", c.tight, places, r.limit)
		}
		for depth := range int(c.gap[s]) {
			if p := c.place(side(s), depth); !reflect.ValueOf(p).Elem().IsZero() {
				return fmt.Errorf("an unused place keeps %v alive", *p)
			}
		}
	}
	return nil
}

// checkTrimmed verifies that d keeps no more memory than it should. That is exact only
// if its ends have never been at work at once: see ring.trim.
func (d *Deque[T]) checkTrimmed() error {
	st := d.root.Load(engine.Tx{})
	if st == nil {
		return nil
	}
	return st.(interface{ checkTrimmed() error }).checkTrimmed()
}

func (r *ring[T, A]) checkTrimmed() error {
	var direct engine.Tx
	slots := r.index.Load(direct)
	live, spares := 0, 0
	for i := range slots {
		switch cell := slots[i].Load(direct); {
		case cell == nil:
		case cell.Load(direct).live:
			live++
		default:
			spares++
		}
	}
	if !r.isSmall(slots) && (spares > 2 || live <= len(slots)/8) {
		return fmt.Errorf("%d chunks keep %d spares and %d slots", live, spares, len(slots))
	}
	return nil
}

func TestCheckNoticesDamage(t *testing.T) {
	type ints = chunk[int, [wide]int]
	for want, damage := range map[string]func(*ints){
		"bad header":     func(c *ints) { c.size++ },
		"does not agree": func(c *ints) { c.outer[back] = true },
		"tight is":       func(c *ints) { c.tight = true },
		"keeps 7 alive":  func(c *ints) { c.elems[0] = 7 },
	} {
		d := filled(0, 100)
		require.NoError(t, d.check())
		engine.Run(func(tx engine.Tx) {
			damage(d.root.Load(tx).(*ring[int, [wide]int]).ends[front].Load(tx).cell.Modify(tx))
		})
		require.ErrorContains(t, d.check(), want)
	}
}

// filled returns a deque of 0 ... n-1, unbounded if limit is 0.
func filled(limit, n int) *Deque[int] {
	d := &Deque[int]{limit: limit}
	for i := range n {
		d.PushBack(i)
	}
	return d
}

func (d *Deque[T]) slice() []T { return slices.AppendSeq([]T{}, d.All()) }
