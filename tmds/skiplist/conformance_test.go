package skiplist

import (
	"cmp"
	"testing"

	"github.com/go-tmds/stm/internal/check/maptest"
)

func natural[K cmp.Ordered, V any]() maptest.Kind[K, V] {
	return maptest.Of(New[K, V], (*Map[K, V]).check)
}

func byFunc[K, V any]() maptest.Kind[K, V] {
	return maptest.OfFunc(NewFunc[K, V], (*Map[K, V]).check)
}

func subject() maptest.Subject {
	return maptest.Subject{
		Ints:    natural[int, int](),
		Floats:  natural[float64, int](),
		Strings: natural[string, string](),
		Sets:    natural[maptest.ID, struct{}](),
		Boxed:   natural[string, maptest.Large](),
		Slices:  byFunc[maptest.Large, []int](),
		Anys:    byFunc[any, any](),
	}
}

func TestConformance(t *testing.T) { maptest.Run(t, subject()) }

func FuzzModel(f *testing.F) { maptest.Fuzz(f, subject()) }

func TestConformanceWithTallTowers(t *testing.T) {
	useTallTowers(t)
	s := subject()
	s.Light = true
	maptest.Run(t, s)
}
