package hashmap

import (
	"testing"

	"github.com/go-tmds/stm/internal/check/maptest"
)

func kind[K comparable, V any]() maptest.Kind[K, V] {
	return maptest.Of(func() *Map[K, V] { return New[K, V]() }, (*Map[K, V]).check)
}

func subject(light bool) maptest.Subject {
	return maptest.Subject{
		Ints:    kind[int, int](),
		Floats:  kind[float64, int](),
		Strings: kind[string, string](),
		Sets:    kind[maptest.ID, struct{}](),
		Boxed:   kind[string, maptest.Large](),
		Slices:  kind[maptest.Large, []int](),
		Anys:    kind[any, any](),
		Light:   light,
	}
}

func TestConformance(t *testing.T) { maptest.Run(t, subject(false)) }

func TestConformanceWithConstantHashes(t *testing.T) {
	useHashMask(t, 0)
	maptest.Run(t, subject(true))
}

func TestConformanceWithTinySegments(t *testing.T) {
	useTinySegments(t)
	maptest.Run(t, subject(true))
}

func FuzzModel(f *testing.F) { maptest.Fuzz(f, subject(false)) }
