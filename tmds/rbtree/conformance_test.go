package rbtree

import (
	"cmp"
	"maps"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/maptest"
	"github.com/go-tmds/stm/tmds"
)

func natural[K cmp.Ordered, V any]() maptest.Kind[K, V] {
	return maptest.Of(New[K, V], (*Map[K, V]).check)
}

func byFunc[K, V any]() maptest.Kind[K, V] {
	return maptest.OfFunc(NewFunc[K, V], (*Map[K, V]).check)
}

func subject() maptest.Subject {
	return maptest.Subject{
		Ints:       natural[int, int](),
		Floats:     natural[float64, int](),
		Strings:    natural[string, string](),
		Sets:       natural[maptest.ID, struct{}](),
		Boxed:      natural[string, maptest.Large](),
		Slices:     byFunc[maptest.Large, []int](),
		Anys:       byFunc[any, any](),
		Times:      maptest.OfZero((*Map[time.Time, int]).check),
		Compounds:  maptest.OfZero((*Map[maptest.Compound, int]).check),
		Delegating: maptest.OfZero((*Map[maptest.Delegating, int]).check),
	}
}

func TestConformance(t *testing.T) { maptest.Run(t, subject()) }

func FuzzModel(f *testing.F) { maptest.Fuzz(f, subject()) }

// The suite's large values still fit in a node.
func TestBoxedValues(t *testing.T) {
	type huge = [40]any
	var m Map[int, huge]
	want := map[int]huge{}
	exercise := func(m tmds.OrderedMap[int, huge], round int) {
		for i := range 40 {
			value := huge{0: round, 39: i}
			old, _ := m.Swap(i%25, value)
			require.Equal(t, want[i%25], old)
			want[i%25] = value
		}
		key, value, _ := m.PopMax()
		require.Equal(t, want[key], value)
		delete(want, key)
		value, _ = m.Load(3)
		require.Equal(t, want[3], value)
		require.Equal(t, want, maps.Collect(m.Backward()))
	}
	exercise(&m, 1)
	require.Less(t, m.begin().Holder.Size(), uintptr(100), "the values are not boxed")
	clone, first := m.Clone(), maps.Clone(want)
	tmds.Do(func(tx tmds.Tx) { exercise(m.In(tx), 2) })
	require.Equal(t, want, maps.Collect(m.All()))
	require.Equal(t, first, maps.Collect(clone.All()))
}
