package maptest

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// A codec represents small non-negative ints as values of T, in the same
// order if T has one. Zero becomes T's zero value, so that it gets used as a
// key and stored as a value like any other.
type codec[T any] struct {
	encode func(int) T
	// decode panics on a value that encode cannot have made.
	decode func(T) int
	// incomparable says that == panics on T.
	incomparable bool
}

func (c codec[T]) compare(a, b T) int { return cmp.Compare(c.decode(a), c.decode(b)) }

func torn(v any) string { return fmt.Sprintf("torn key or value: %#v", v) }

var intCodec = codec[int]{
	encode: func(i int) int { return i },
	decode: func(i int) int { return i },
}

var idCodec = codec[ID]{
	encode: func(i int) ID { return ID(i) },
	decode: func(id ID) int { return int(id) },
}

var floatCodec = codec[float64]{
	encode: func(i int) float64 { return float64(i) / 4 },
	decode: func(f float64) int { return int(f * 4) },
}

// unitCodec cannot tell one int from another: they all come back as zero.
var unitCodec = codec[struct{}]{
	encode: func(int) struct{} { return struct{}{} },
	decode: func(struct{}) int { return 0 },
}

// stringCodec makes eight digits and a tail whose length they determine, so
// that one string's pointer with another's length shows.
var stringCodec = codec[string]{
	encode: func(i int) string {
		if i == 0 {
			return ""
		}
		return strconv.Itoa(1e7+i) + strings.Repeat("~", i%13)
	},
	decode: func(s string) int {
		if s == "" {
			return 0
		}
		n, err := strconv.Atoi(s[:8])
		if err != nil || len(s) != 8+(n-1e7)%13 {
			panic(torn(s))
		}
		return n - 1e7
	},
}

var largeCodec = codec[Large]{
	encode: func(i int) (l Large) {
		for w := range l.Words {
			l.Words[w] = int64(i)
		}
		if i != 0 {
			l.Extra = i
		}
		return l
	},
	decode: func(l Large) int {
		i, _ := l.Extra.(int)
		for _, word := range l.Words {
			if word != int64(i) {
				panic(torn(l))
			}
		}
		return i
	},
}

var sliceCodec = codec[[]int]{
	encode: func(i int) []int {
		if i == 0 {
			return nil
		}
		s := make([]int, 1+i%5)
		s[0] = i
		return s
	},
	decode: func(s []int) int {
		if s == nil {
			return 0
		}
		if len(s) != 1+s[0]%5 || cap(s) != len(s) {
			panic(torn(s))
		}
		return s[0]
	},
	incomparable: true,
}

// anyCodec varies the dynamic type, so that one interface's type with
// another's data shows.
var anyCodec = codec[any]{
	encode: func(i int) any {
		switch {
		case i == 0:
			return nil
		case i%3 == 0:
			return i
		case i%3 == 1:
			return stringCodec.encode(i)
		}
		return [2]int{i, -i}
	},
	decode: func(v any) int {
		switch v := v.(type) {
		case nil:
			return 0
		case int:
			if v%3 == 0 {
				return v
			}
		case string:
			if i := stringCodec.decode(v); i%3 == 1 {
				return i
			}
		case [2]int:
			if v[0]%3 == 2 && v[1] == -v[0] {
				return v[0]
			}
		}
		panic(torn(v))
	},
}
