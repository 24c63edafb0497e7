package maptest

import "github.com/go-tmds/stm/tmds"

// A slot is a [tmds.Slot], seen through a codec.
type slot struct {
	value   int
	present bool
}

// entries calls [tmds.Load2], [tmds.Compute2] and their kin on two to four keys of one map.
type entries interface {
	load(keys ...int) []slot
	// compute has f change the slots in place.
	compute(keys []int, f func([]slot) error) error
}

type encodedEntries[K, V any] struct {
	entry func(K) tmds.Entry[K, V]
	k     codec[K]
	v     codec[V]
}

func (e encodedEntries[K, V]) name(keys []int) (named [4]tmds.Entry[K, V]) {
	for i, key := range keys {
		named[i] = e.entry(e.k.encode(key))
	}
	return named
}

func (e encodedEntries[K, V]) decode(slots ...tmds.Slot[V]) (decoded []slot) {
	for _, s := range slots {
		v, present := s.Load()
		decoded = append(decoded, slot{e.v.decode(v), present})
	}
	return decoded
}

func (e encodedEntries[K, V]) load(keys ...int) []slot {
	switch n := e.name(keys); len(keys) {
	case 2:
		return e.decode(tmds.Load2(n[0], n[1]))
	case 3:
		return e.decode(tmds.Load3(n[0], n[1], n[2]))
	default:
		return e.decode(tmds.Load4(n[0], n[1], n[2], n[3]))
	}
}

func (e encodedEntries[K, V]) compute(keys []int, f func([]slot) error) error {
	type typed = tmds.Slot[V]
	// A slot that f leaves alone goes back bit for bit, which encoding it again would not ensure.
	call := func(slots ...typed) ([]typed, error) {
		before, after := e.decode(slots...), e.decode(slots...)
		err := f(after)
		for i, s := range after {
			switch {
			case s == before[i]:
			case s.present:
				slots[i] = slots[i].With(e.v.encode(s.value))
			default:
				slots[i] = slots[i].Deleted()
			}
		}
		return slots, err
	}
	switch n := e.name(keys); len(keys) {
	case 2:
		return tmds.Compute2(n[0], n[1], func(a, b typed) (typed, typed, error) {
			s, err := call(a, b)
			return s[0], s[1], err
		})
	case 3:
		return tmds.Compute3(n[0], n[1], n[2], func(a, b, c typed) (typed, typed, typed, error) {
			s, err := call(a, b, c)
			return s[0], s[1], s[2], err
		})
	default:
		return tmds.Compute4(n[0], n[1], n[2], n[3], func(a, b, c, d typed) (typed, typed, typed, typed, error) {
			s, err := call(a, b, c, d)
			return s[0], s[1], s[2], s[3], err
		})
	}
}
