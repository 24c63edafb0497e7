package codec

import (
	"fmt"
	"reflect"
	"runtime"

	"github.com/go-tmds/stm/engine"
)

// Format prints the contents of c, or its address if it is inside itself or too deep.
//
//go:noinline
func Format(c Container, view *engine.Tx, f fmt.State, verb rune) { reading(c, view).Format(f, verb) }

// String returns what Format prints for %v.
//
//go:noinline
func String(c Container, view *engine.Tx) string { return fmt.Sprint(reading(c, view)) }

func (s *subject) Format(f fmt.State, verb rune) {
	switch {
	case reflect.ValueOf(s.Container).IsNil():
		fmt.Fprint(f, "<nil>")
	case !s.mayNest():
		s.print(f, verb)
	case !follow(printing, s.Container, func() { s.print(f, verb) }):
		fmt.Fprintf(f, "%p", s.Container)
	}
}

func (s *subject) print(f fmt.State, verb rune) {
	c, format := s.readPastFmt(), fmt.FormatString(f, verb)
	switch {
	case s.kind == OrderedMap:
		open, between, end := "map[", " ", "]"
		if verb == 'v' && f.Flag('#') {
			open, between, end = fmt.Sprintf("map[%v]%v{", s.key, s.elem), ", ", "}"
		}
		fmt.Fprint(f, open)
		for i := range c.keys.Len() {
			if i > 0 {
				fmt.Fprint(f, between)
			}
			fmt.Fprintf(f, format, element(c.keys.Index(i)))
			fmt.Fprint(f, ":")
			fmt.Fprintf(f, format, element(c.values.Index(i)))
		}
		fmt.Fprint(f, end)
	case s.kind != Value:
		v, _ := s.builtin(c) // only an ordered map can fail
		fmt.Fprintf(f, format, v.Interface())
	case printsOtherwiseAsElement(c.values.Elem()) && calledForElement():
		fmt.Fprintf(f, format, element(c.values.Elem()))
	default:
		fmt.Fprintf(f, format, c.values.Elem().Interface())
	}
}

// element returns an operand that fmt prints as it prints v inside a map, slice or struct,
// where it follows no pointer. It takes what an interface holds to be one level down.
func element(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Interface {
		return v
	}
	boxed := v.Interface()
	return reflect.ValueOf(&boxed).Elem()
}

func printsOtherwiseAsElement(v reflect.Value) bool {
	x := v.Interface()
	_, isBytes := x.([]byte)
	return x == nil || isBytes || reflect.TypeOf(x).Kind() == reflect.Pointer
}

// calledForElement reports whether fmt met the container that it is printing inside another
// value, which its State does not tell. Should fmt rename these functions, a Var would
// follow its pointer one step further, and a cycle would still end at follow.
func calledForElement() bool {
	var pcs [16]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for {
		frame, more := frames.Next()
		if frame.Function == "fmt.(*pp).printValue" {
			return true
		}
		if frame.Function == "fmt.(*pp).printArg" || !more {
			return false
		}
	}
}

// readPastFmt is read for a Format method. Reading a view may end the attempt with a panic,
// which fmt would recover and print, leaving the body to go on with that text for contents.
func (s *subject) readPastFmt() contents {
	if !s.direct() {
		defer func() {
			if r := recover(); r != nil {
				panic(unprintable{r})
			}
		}()
	}
	return s.read()
}

// An unprintable carries a panic through fmt, which gives up on a panic value that itself
// panics when printed, and lets that second panic go on.
type unprintable struct{ value any }

func (u unprintable) Format(fmt.State, rune) { panic(u.value) }
