// Package order works out the natural order of a key type, for the ordered maps and for indexes.
//
// The first of these rules that fits a type decides:
//
//  1. Its underlying type is ordered: as cmp.Compare.
//  2. It is time.Time: by instant, whatever the zone and the monotonic reading.
//  3. It has a method Compare(T) int: by that.
//  4. It is defined as a time.Time: by instant. It is a bool: false first. It is a slice of bytes:
//     as bytes.Compare. It is an array or a struct: element by element or field by field, each by
//     these rules. Unexported fields count and blank ones do not, as for ==.
//
// A struct that embeds a time.Time inherits a Compare that takes a time.Time, and not the struct.
// So rule 4 decides, and its other fields count too.
//
// Reflection runs once for a type, and flattens it into [Parts]: the offset and kind of each
// thing that rules 1 to 3 compare, and of each bool and run of bytes. A comparison walks that list.
// Parts also give a key a rank, an integer that lets a search avoid most comparisons.
//
// Keys are passed by address, so that all this is compiled once. The code that reads through those
// addresses is in unsafe.go, and the code that calls a field's Compare method is in call.go.
package order

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

// Natural returns the function that compares the values of type t at two addresses. The error
// names the field that has no order.
//
// Neither value may be torn or change during a call. compare keeps neither address, but a Compare
// method may keep the pointers in a value, so pass the address of a variable through mem.Lend.
func Natural(t reflect.Type) (compare func(a, b pointer) int, err error) {
	p, err := PartsOf(t)
	if err != nil {
		return nil, err
	}
	return p.compare, nil
}

// Parts is the natural order of a type. It is immutable.
type Parts struct {
	list     []part // from the most significant
	ranked   int    // how many of the first parts a rank can be made from
	isMethod bool
	userCode bool
	compare  func(a, b pointer) int // the method Compare, bound once
}

// A part is a piece of a key that is compared as a whole.
type part struct {
	kind   kind
	offset uintptr
	size   uintptr
	method func(a, b pointer) int // of kind byMethod
}

// A kind says what a part may be read as.
type kind uint8

const (
	int8s kind = iota
	int16s
	int32s
	int64s
	uint8s // and bools
	uint16s
	uint32s
	uint64s
	float32s
	float64s
	instant
	text      // a string, or a slice of bytes
	byteArray // of the part's size
	byMethod
)

var known sync.Map // reflect.Type to *Parts

// PartsOf returns the natural order of t. The error names the field that has none.
func PartsOf(t reflect.Type) (*Parts, error) {
	if p, ok := known.Load(t); ok {
		return p.(*Parts), nil
	}
	list, lack := flatten(t)
	switch {
	case lack == nil:
	case lack.path == "":
		return nil, errors.New(t.String() + " has no natural order")
	default:
		return nil, fmt.Errorf("%v has no natural order, because %v has none", t, lack)
	}
	p := &Parts{list: list, isMethod: kindOf(t) == byMethod}
	p.compare = p.Compare
	plain := slices.IndexFunc(list, func(part part) bool { return part.kind == byMethod })
	p.userCode = plain >= 0
	if !p.userCode {
		plain = len(list)
	}
	p.ranked = min(plain, maxRankedParts)
	known.Store(t, p)
	return p, nil
}

// IsMethod reports whether the type's own Compare method decides. [Method] is the faster way to call that.
func (p *Parts) IsMethod() bool { return p.isMethod }

// CallsMethods reports whether a comparison may run a Compare method, which is user code.
func (p *Parts) CallsMethods() bool { return p.userCode }

// composite is the kind of a type that is no single part.
const composite = byMethod + 1

// kindOf applies the rules to t itself.
func kindOf(t reflect.Type) kind {
	widths := [...]kind{1: 0, 2: 1, 4: 2, 8: 3}
	switch t.Kind() {
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return int8s + widths[t.Size()]
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		return uint8s + widths[t.Size()]
	case reflect.Float32:
		return float32s
	case reflect.Float64:
		return float64s
	case reflect.String:
		return text
	}
	switch timeType := reflect.TypeFor[time.Time](); {
	case t != timeType && hasCompare(t):
		return byMethod
	case t.ConvertibleTo(timeType):
		return instant
	case t.Kind() == reflect.Bool:
		return uint8s
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return text
	case t.Kind() == reflect.Array && t.Elem().Kind() == reflect.Uint8 && t.Len() > 0:
		return byteArray
	default:
		return composite
	}
}

// flatten returns the parts of t, or else the first piece of it that has no order.
func flatten(t reflect.Type) (list []part, lack *unordered) {
	switch k := kindOf(t); {
	case k == byMethod:
		return []part{{kind: k, method: methodCaller(t)}}, nil
	case k != composite:
		return []part{{kind: k, size: t.Size()}}, nil
	case t.Kind() == reflect.Array:
		element, lack := flatten(t.Elem())
		if lack != nil {
			return nil, lack.within("[0]")
		}
		for i := range uintptr(t.Len()) {
			list = appendAt(list, element, i*t.Elem().Size())
		}
		return list, nil
	case t.Kind() == reflect.Struct:
		for i := range t.NumField() {
			f := t.Field(i)
			if f.Name == "_" {
				continue
			}
			field, lack := flatten(f.Type)
			if lack != nil {
				return nil, lack.within("." + f.Name)
			}
			list = appendAt(list, field, f.Offset)
		}
		return list, nil
	default:
		return nil, &unordered{typ: t}
	}
}

// appendAt appends the parts of a field or an element that lies at offset.
func appendAt(list, parts []part, offset uintptr) []part {
	for _, p := range parts {
		p.offset += offset
		list = append(list, p)
	}
	return list
}

// An unordered is a piece of a key that has no order.
type unordered struct {
	path string // that selects it, such as ".Owners[0].Tags"
	typ  reflect.Type
}

func (u *unordered) within(selector string) *unordered { return &unordered{selector + u.path, u.typ} }

func (u *unordered) String() string {
	if field, ok := strings.CutPrefix(u.path, "."); ok {
		return fmt.Sprintf("its field %s (%v)", field, u.typ)
	}
	return fmt.Sprintf("its element %s (%v)", u.path, u.typ)
}

const missingPrefix = "tmds: the key type "

// MustPartsOf is [PartsOf] for the key of a zero map, which panics if there is no order.
func MustPartsOf(t reflect.Type) *Parts {
	p, err := PartsOf(t)
	if err != nil {
		panic(fmt.Sprintf(missingPrefix+"%v; give it a method Compare(%v) int, or make the map with NewFunc", err, t))
	}
	return p
}

// IsMissing reports whether a recovered value is the panic of [MustPartsOf].
func IsMissing(recovered any) bool {
	message, _ := recovered.(string)
	return strings.HasPrefix(message, missingPrefix)
}
