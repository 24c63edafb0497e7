//go:build purego

package keyhash

import (
	"encoding/binary"
	"errors"
	"hash/maphash"
	"math"
	"math/rand/v2"
	"reflect"
)

// Of is maphash.Comparable, written out because in this build that panics on a nil interface.
func Of[K comparable](seed maphash.Seed, key K) uint64 {
	var h maphash.Hash
	h.SetSeed(seed)
	writeValue(&h, reflect.ValueOf(&key).Elem())
	return h.Sum64()
}

// writeValue writes the same for any two values that are ==.
func writeValue(h *maphash.Hash, v reflect.Value) {
	switch k := v.Kind(); {
	case v.CanInt():
		writeWord(h, uint64(v.Int()))
	case v.CanUint():
		writeWord(h, v.Uint())
	case v.CanFloat():
		writeFloat(h, v.Float())
	case v.CanComplex():
		writeFloat(h, real(v.Complex()))
		writeFloat(h, imag(v.Complex()))
	case k == reflect.Pointer || k == reflect.UnsafePointer || k == reflect.Chan:
		writeWord(h, uint64(uintptr(v.UnsafePointer())))
	case k == reflect.String:
		writeWord(h, uint64(v.Len()))
		h.WriteString(v.String())
	case k == reflect.Bool && v.Bool():
		writeWord(h, 1)
	case k == reflect.Bool || k == reflect.Interface && v.IsNil():
		writeWord(h, 0)
	case k == reflect.Interface:
		h.WriteString(v.Elem().Type().String())
		writeValue(h, v.Elem())
	case k == reflect.Array && v.Type().Comparable():
		for i := range v.Len() {
			writeValue(h, v.Index(i))
		}
	case k == reflect.Struct && v.Type().Comparable():
		for i := range v.NumField() {
			if v.Type().Field(i).Name != "_" {
				writeValue(h, v.Field(i))
			}
		}
	default:
		panic(errors.New("tmds: hash of unhashable type " + v.Type().String()))
	}
}

func writeFloat(h *maphash.Hash, f float64) {
	switch {
	case f == 0: // or -0
		writeWord(h, 0)
	case math.IsNaN(f): // each is a key of its own
		writeWord(h, rand.Uint64())
	default:
		writeWord(h, math.Float64bits(f))
	}
}

func writeWord(h *maphash.Hash, x uint64) {
	var b [8]byte
	binary.LittleEndian.PutUint64(b[:], x)
	h.Write(b[:])
}
