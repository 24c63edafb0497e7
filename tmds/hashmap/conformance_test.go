package hashmap

import (
	"testing"

	"github.com/go-tmds/stm/internal/check/maptest"
)

func mapsOf[K comparable, V any]() maptest.Kind[K, V] {
	return maptest.Of(func() *Map[K, V] { return New[K, V]() }, (*Map[K, V]).check)
}

func subject(light bool) maptest.Subject {
	return maptest.Subject{
		Ints:    mapsOf[int, int](),
		Floats:  mapsOf[float64, int](),
		Strings: mapsOf[string, string](),
		Sets:    mapsOf[maptest.ID, struct{}](),
		Boxed:   mapsOf[string, maptest.Large](),
		Slices:  mapsOf[maptest.Large, []int](),
		Anys:    mapsOf[any, any](),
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
