package btree

import (
	"cmp"
	"testing"
	"time"

	"github.com/go-tmds/stm/internal/check/maptest"
)

func natural[K cmp.Ordered, V any]() maptest.Kind[K, V] {
	return maptest.Of(New[K, V], (*Map[K, V]).check)
}

func byFunc[K, V any]() maptest.Kind[K, V] { return maptest.OfFunc(NewFunc[K, V], (*Map[K, V]).check) }

func subject(light bool) maptest.Subject {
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
		Light:      light,
		Separators: true,
	}
}

func TestConformance(t *testing.T) { maptest.Run(t, subject(false)) }

func TestConformanceWithTinyNodes(t *testing.T) {
	useNodeCapacity(t, 4)
	maptest.Run(t, subject(true))
}

func FuzzModel(f *testing.F) {
	useNodeCapacity(f, 4)
	maptest.Fuzz(f, subject(true))
}
