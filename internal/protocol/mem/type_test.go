package mem

import (
	"reflect"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

type mixed struct {
	tag   byte
	name  string
	pairs [2]struct {
		n int
		p *int
	}
	none  [0]*int
	value any
	list  []int
}

func TestPointersAreFound(t *testing.T) {
	const n, p = false, true
	assert.Equal(t, []bool{n, p, n, n, p, n, p, p, p, p, n, n}, Of(reflect.TypeFor[mixed]()).pointers)
	for _, plain := range []reflect.Type{reflect.TypeFor[[1 << 20]uintptr](), reflect.TypeFor[struct{ _ [0]*int }]()} {
		r := Of(plain)
		assert.False(t, r.HasPointers())
	}
}

func likeTypedCode[T any](t *testing.T, value func(int) T) {
	r := Of(reflect.TypeFor[T]())
	const size = 5
	for from := range size {
		for to := range size {
			for n := range size - max(from, to) + 1 {
				got := make([]T, size)
				for i := range got {
					got[i] = value(i + 1)
				}
				want := slices.Clone(got)
				copy(want[to:to+n], want[from:])
				r.Move(unsafe.Pointer(&got[to]), unsafe.Pointer(&got[from]), n)
				assert.Equal(t, want, got)

				want[from] = want[to]
				r.Copy(unsafe.Pointer(&got[from]), unsafe.Pointer(&got[to]))
				assert.False(t, r.IsZero(unsafe.Pointer(&got[n%size])))
				clear(want[n%size:][:1])
				r.Clear(unsafe.Pointer(&got[n%size]))
				assert.True(t, r.IsZero(unsafe.Pointer(&got[n%size])))
				assert.Equal(t, want, got)
			}
		}
	}
}

func TestLikeTypedCode(t *testing.T) {
	likeTypedCode(t, func(i int) [3]byte { return [3]byte{2: byte(i)} })
	likeTypedCode(t, func(i int) int64 { return int64(i) << 40 })
	likeTypedCode(t, func(i int) complex128 { return complex(0, float64(i)) })
	type tailed struct {
		p    *int
		tail [9]int
	}
	likeTypedCode(t, func(i int) tailed { return tailed{&i, [9]int{0: i, 8: -i}} })
	likeTypedCode(t, func(i int) mixed {
		m := mixed{tag: byte(i), name: "abcdef"[:i], none: [0]*int{}, value: i, list: make([]int, i)}
		m.pairs[1].n, m.pairs[1].p = i, &i
		return m
	})
}
