package maptest

import (
	"encoding/binary"
	"math/rand/v2"
	"reflect"
	"strconv"
	"time"
	"unsafe"
)

// Compound is a key that is ordered field by field.
type Compound struct {
	group []byte
	id    [16]byte
	at    time.Time
}

// Delegating is a key that has a field with a Compare method.
type Delegating struct {
	group int32
	name  digits
}

// digits is ordered by its number, and not by its text.
type digits struct{ text string }

func (d digits) Compare(e digits) int { return d.number() - e.number() }

func (d digits) number() int {
	n, err := strconv.Atoi("0" + d.text)
	if err != nil {
		panic(torn(d))
	}
	return n
}

// naturalFlavors are those that only an ordered map has.
func naturalFlavors(s Subject) []flavor {
	return []flavor{
		newFlavor("Times", s.Times, timeCodec, intCodec),
		newFlavor("Compounds", s.Compounds, compoundCodec, intCodec),
		newFlavor("Delegating", s.Delegating, delegatingCodec, intCodec),
	}
}

var (
	start = time.Now()
	east  = time.FixedZone("east", 3600)
)

const tick = 300 * time.Millisecond

// timeCodec gives one instant a different form from call to call.
var timeCodec = codec[time.Time]{
	encode: func(i int) time.Time {
		switch t := start.Add(time.Duration(i) * tick); {
		case i == 0:
			return time.Time{}
		case rand.N(3) == 0:
			return t.In(east) // which drops the monotonic reading
		default:
			return skewed(t)
		}
	},
	decode: func(t time.Time) int {
		if t.IsZero() {
			return 0
		}
		since := t.Round(0).Sub(start)
		if since%tick != 0 {
			panic(torn(t))
		}
		return int(since / tick)
	},
}

// skewed returns t, which has a monotonic reading, as if the wall clock had been set since
// some other reading. Package time offers no way to make such a value.
func skewed(t time.Time) time.Time {
	field, _ := reflect.TypeOf(t).FieldByName("ext")
	*(*int64)(unsafe.Add(unsafe.Pointer(&t), field.Offset)) += rand.Int64N(int64(time.Minute))
	return t
}

// compoundCodec makes runs of keys that share one field or two, and groups that share a prefix.
var compoundCodec = codec[Compound]{
	encode: func(i int) (c Compound) {
		if i != 0 {
			c = Compound{group: []byte(stringCodec.encode(1 + i/24)), at: timeCodec.encode(i)}
			binary.BigEndian.PutUint64(c.id[8:], uint64(i/6))
		}
		return c
	},
	decode: func(c Compound) int {
		i := timeCodec.decode(c.at)
		if stringCodec.decode(string(c.group)) != min(i, 1)+i/24 || binary.BigEndian.Uint64(c.id[8:]) != uint64(i/6) {
			panic(torn(c))
		}
		return i
	},
}

var delegatingCodec = codec[Delegating]{
	encode: func(i int) Delegating {
		if i == 0 {
			return Delegating{}
		}
		return Delegating{int32(i / 16), digits{strconv.Itoa(i)}}
	},
	decode: func(d Delegating) int {
		i := d.name.number()
		if int(d.group) != i/16 {
			panic(torn(d))
		}
		return i
	},
}
