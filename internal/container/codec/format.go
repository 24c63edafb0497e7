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

// element returns an operand that fmt prints as it would print v inside a map, slice or struct.
// There it shows a pointer as an address, where at the top level it would follow it. Wrapping v
// in an interface is enough, because fmt counts what an interface holds as one level down.
func element(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Interface {
		return v
	}
	boxed := v.Interface()
	return reflect.ValueOf(&boxed).Elem()
}

// printsOtherwiseAsElement reports whether fmt prints v one way alone, and another inside a value.
func printsOtherwiseAsElement(v reflect.Value) bool {
	x := v.Interface()
	_, isBytes := x.([]byte)
	return x == nil || isBytes || reflect.TypeOf(x).Kind() == reflect.Pointer
}

// calledForElement reports whether fmt found the container inside another value. fmt.State does
// not tell, so it looks for fmt's functions on the stack. If fmt ever renames them, a Var will
// follow its pointer one step further than a plain value does, and cycles will still end.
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

// readPastFmt is read for a Format method. Reading a view may abort the attempt, which is done
// with a panic. fmt would recover that and print it, and the body would carry on with the panic's
// text in place of the contents. So the panic is wrapped in a value that gets through fmt.
func (s *subject) readPastFmt() contents {
	if !s.direct() {
		defer func() {
			r := recover()
			if r != nil {
				panic(unprintable{r})
			}
		}()
	}
	return s.read()
}

// An unprintable carries a panic through fmt. When fmt tries to print it, it panics again with
// the original value, and fmt does not recover a second panic.
type unprintable struct{ value any }

func (u unprintable) Format(fmt.State, rune) { panic(u.value) }
