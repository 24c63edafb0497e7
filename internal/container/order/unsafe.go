package order

import (
	"cmp"
	"reflect"
	"strings"
	"time"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// Each address here is that of a key of the type that the Parts were made from, plus the offset
// of a part, and is read as the type that reflection found there. A bool is read as the byte
// that it is, and a slice of bytes as the string that its first two words make. Such a string,
// like one that views an array, is not kept beyond the call.

// A pointer is the address of a key, or of a part of one.
type pointer = unsafe.Pointer

// Compare returns a negative number, zero or a positive one as the key at a is less than, equal to
// or greater than that at b. What [Natural] says of its result holds for it.
func (p *Parts) Compare(a, b pointer) int { return compare(p.list, a, b) }

func compare(parts []part, a, b pointer) int {
	for i := range parts {
		part := &parts[i]
		x, y := unsafe.Add(a, part.offset), unsafe.Add(b, part.offset)
		var sign int
		switch part.kind {
		case int8s:
			sign = compareAs[int8](x, y)
		case int16s:
			sign = compareAs[int16](x, y)
		case int32s:
			sign = compareAs[int32](x, y)
		case int64s:
			sign = compareAs[int64](x, y)
		case uint8s:
			sign = compareAs[uint8](x, y)
		case uint16s:
			sign = compareAs[uint16](x, y)
		case uint32s:
			sign = compareAs[uint32](x, y)
		case uint64s:
			sign = compareAs[uint64](x, y)
		case float32s:
			sign = cmp.Compare(*(*float32)(x), *(*float32)(y))
		case float64s:
			sign = cmp.Compare(*(*float64)(x), *(*float64)(y))
		case instant:
			s, t := (*time.Time)(x), (*time.Time)(y)
			sign = cmp.Compare(seconds(s), seconds(t))
			if sign == 0 {
				sign = s.Nanosecond() - t.Nanosecond()
			}
		case text:
			sign = strings.Compare(*(*string)(x), *(*string)(y))
		case byteArray:
			sign = strings.Compare(unsafe.String((*byte)(x), part.size), unsafe.String((*byte)(y), part.size))
		default:
			sign = part.method(x, y)
		}
		if sign != 0 {
			return sign
		}
	}
	return 0
}

func compareAs[T cmp.Ordered](x, y pointer) int {
	switch a, b := *(*T)(x), *(*T)(y); {
	case a < b:
		return -1
	case a > b:
		return +1
	default:
		return 0
	}
}

// bytes returns those of this part of key, if it is made of bytes.
func (p *part) bytes(key pointer) string {
	switch x := unsafe.Add(key, p.offset); p.kind {
	case text:
		return *(*string)(x)
	case byteArray:
		return unsafe.String((*byte)(x), p.size)
	default:
		return ""
	}
}

// rank returns that of this part of key, without its first skip bytes if it is made of bytes.
// A narrow integer takes the high bits, since a red-black tree has no room for the lowest.
func (p *part) rank(key pointer, skip int) uint64 {
	switch x := unsafe.Add(key, p.offset); p.kind {
	case int8s, int16s, int32s, int64s:
		return load(x, p.size)<<(64-8*p.size) ^ signBit
	case uint8s, uint16s, uint32s, uint64s:
		return load(x, p.size) << (64 - 8*p.size)
	case float32s:
		return floatRank(float64(*(*float32)(x)))
	case float64s:
		return floatRank(*(*float64)(x))
	case instant:
		return instantRank((*time.Time)(x))
	default:
		return TextRank(p.bytes(key), skip)
	}
}

// load returns the integer of this size at p, zero-extended.
func load(p pointer, size uintptr) uint64 {
	if size == 8 { // a switch would try it last
		return *(*uint64)(p)
	}
	switch size {
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	default:
		return uint64(*(*uint8)(p))
	}
}

// Func returns the natural order of K, which must have one, as a function of values.
//
//go:noinline
func Func[K any]() func(a, b K) int {
	p := MustPartsOf(reflect.TypeFor[K]())
	if p.isMethod {
		return Method[K]()
	}
	return func(a, b K) int { return p.Compare(mem.Lend(pointer(&a)), mem.Lend(pointer(&b))) }
}

// unixEpoch is the seconds from the zero time.Time to 1970.
const unixEpoch = 62135596800

// seconds counts from the zero time, as a time.Time does, so that it overflows only where that does.
func seconds(t *time.Time) int64 { return t.Unix() + unixEpoch }
