package txcheck

// This file knows which containers an encoder or printer reaches, and finds the
// fields that one mistreats without an error.

import (
	"go/ast"
	"go/constant"
	"go/types"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A format is a way to go through a value. That of an encoder is the key of its struct tags.
type format string

const (
	asJSON  format = "json"
	asYAML  format = "yaml"
	asXML   format = "xml"
	asText  format = "fmt"
	asRange format = "range" // a container's own iterator
)

// overrides lists the methods by which a type takes over from an encoder.
var overrides = map[format][]string{
	asJSON: {"MarshalJSON", "MarshalJSONTo", "MarshalText"},
	asYAML: {"MarshalYAML", "MarshalText"},
	asXML:  {"MarshalXML", "MarshalXMLAttr", "MarshalText", "UnmarshalXML", "UnmarshalXMLAttr", "UnmarshalText"},
	asText: {"Format", "Error", "String", "LogValue"},
}

// An encoder is a function that encodes one of its arguments, or prints all from that one on.
type encoder struct {
	format   format
	argument int
}

// encoders is keyed as known is. XML is as blind to containers when it decodes.
var encoders = func() map[string]encoder {
	m := map[string]encoder{}
	add := func(f format, argument int, names string, owners ...string) {
		for _, owner := range owners {
			for name := range strings.FieldsSeq(names) {
				m[owner+"."+name] = encoder{f, argument}
			}
		}
	}
	add(asJSON, 0, "Marshal MarshalIndent Encoder.Encode", "encoding/json", "encoding/json/v2")
	add(asJSON, 1, "MarshalWrite MarshalEncode", "encoding/json/v2")
	add(asYAML, 0, "Marshal Encoder.Encode", "go.yaml.in/yaml/v3", "gopkg.in/yaml.v3")
	add(asXML, 0, "Marshal MarshalIndent Encoder.Encode Encoder.EncodeElement Decoder.Decode Decoder.DecodeElement", "encoding/xml")
	add(asXML, 1, "Unmarshal", "encoding/xml")
	add(asText, 0, printing, "fmt", "log", "log.Logger")
	add(asText, 0, "Sprint Sprintf Sprintln", "fmt")
	add(asText, 1, "Fprint Fprintf Fprintln Append Appendf Appendln", "fmt")
	add(asText, 1, levels+" Any", "log/slog", "log/slog.Logger")
	return m
}()

// addressVerb matches the verbs of fmt that do not look at their operand's contents.
var addressVerb = regexp.MustCompile(`%[^a-zA-Z%]*[pT]`)

// encodingActs returns an act for each value that call hands to an encoder or printer.
func (x *index) encodingActs(call *ast.CallExpr) (acts []act) {
	name := x.qualified(call)
	enc, ok := encoders[name]
	if !ok || enc.argument >= len(call.Args) {
		return nil
	}
	values := call.Args[enc.argument:]
	if enc.format != asText {
		values = values[:1]
	} else if strings.HasSuffix(name, "f") {
		verbs := x.info.Types[values[0]].Value
		if verbs == nil || addressVerb.MatchString(constant.StringVal(verbs)) {
			return nil
		}
	}
	for _, e := range values {
		if !is[*types.Basic](x.info.TypeOf(e)) {
			a := newAct(traverses, call, e)
			a.Format = enc.format
			acts = append(acts, a)
		}
	}
	return acts
}

// A sighting is a container or view that an encoder comes to.
type sighting struct {
	in   ast.Expr   // the value that holds it
	path string     // the fields that lead from there, each after a dot
	typ  types.Type // as the encoder gets it, with or without a pointer
	view bool
}

func (s sighting) String() string { return nameOf(s.in) + s.path }

// sightings returns the containers and views that f comes to in the value e.
func (x *index) sightings(e ast.Expr, f format) []sighting {
	s := search{index: x, format: f, literals: map[*ast.CompositeLit]bool{}}
	s.value(e)
	return s.found
}

// A search goes through expressions and their types as an encoder goes through values.
type search struct {
	*index
	format   format
	literals map[*ast.CompositeLit]bool // those visited
	in       ast.Expr                   // the value whose type is being visited
	seen     map[types.Type]bool        // the parts of that type visited so far
	found    []sighting
}

func (s *search) value(e ast.Expr) {
	if types.IsInterface(s.info.TypeOf(e)) {
		e = s.definition(e)
	}
	t := s.info.TypeOf(e)
	if s.format == asRange {
		if isContainer(pointee(t)) {
			s.found = append(s.found, sighting{in: e, typ: t})
		}
		return
	}
	s.in, s.seen = e, map[types.Type]bool{}
	s.visit(t, "")

	// The elements of a literal say more than its type does, which may be []any.
	lit := s.literalOf(e)
	if lit == nil || s.literals[lit] || s.format.override(t) != nil {
		return
	}
	s.literals[lit] = true
	for i, elt := range lit.Elts {
		fields, field := s.fieldAt(lit, i)
		if fields == nil || s.format.includes(fields, field) {
			s.value(valueOf(elt))
		}
	}
}

func (s *search) visit(t types.Type, path string) {
	if s.seen[t] {
		return
	}
	s.seen[t] = true
	target, method := pointee(t), s.format.override(t)
	switch {
	case method != nil && inLibrary(method):
		target = pointee(method.Signature().Recv().Type()) // it may be embedded
	case method != nil:
		if s.format != asXML && s.methodScans(method) && types.NewMethodSet(t).Lookup(nil, method.Name()) != nil {
			s.found = append(s.found, sighting{s.in, path, t, false})
		}
		return
	}
	if isContainer(target) || isView(target) {
		if lookupMethod(target, "MarshalJSON") != nil { // an index has no encoding
			s.found = append(s.found, sighting{s.in, path, t, isView(target)})
		}
		return
	}
	if s.format == asText && path != "" && is[*types.Pointer](t) {
		return // fmt prints its address
	}
	switch u := target.Underlying().(type) {
	case *types.Struct:
		for i := range u.NumFields() {
			if s.format.includes(u, i) {
				s.visit(u.Field(i).Type(), path+"."+u.Field(i).Name())
			}
		}
	case *types.Slice, *types.Array, *types.Map:
		s.visit(u.(interface{ Elem() types.Type }).Elem(), path+"[i]")
	}
}

// override returns the method of t, or of a pointer to t, that f would call, or nil.
func (f format) override(t types.Type) *types.Func {
	for _, name := range overrides[f] {
		method := lookupMethod(t, name)
		if method != nil {
			return method
		}
	}
	return nil
}

// includes reports whether f goes into field i of s.
func (f format) includes(s *types.Struct, i int) bool {
	field := s.Field(i)
	return (field.Exported() || field.Embedded()) && reflect.StructTag(s.Tag(i)).Get(string(f)) != "-"
}

// checkEncoder reports a container that the XML or YAML encoder of a would leave empty.
func (c *checker) checkEncoder(call *ast.CallExpr, a act) {
	if a.Format != asXML && a.Format != asYAML {
		return
	}
	for _, s := range c.sightings(a.on, a.Format) {
		switch {
		case a.Format == asXML:
			c.report(call, encoding, nil, "%s skips the contents of %s, as XML does with any container: use a plain copy, such as a slice", a.subject(), s)
			return
		case types.NewMethodSet(s.typ).Lookup(nil, "MarshalYAML") == nil:
			c.report(call, encoding, nil, "%s leaves %s empty, as YAML does with a container held by value: make it a pointer", a.subject(), s)
			return
		}
	}
}

// checkTag reports the options of a field's tag that do not work on a container.
func (c *checker) checkTag(field *ast.Field) {
	t := pointee(c.info.TypeOf(field.Type))
	if field.Tag == nil || !isContainer(t) || len(field.Names) == 1 && !field.Names[0].IsExported() {
		return
	}
	tag, _ := strconv.Unquote(field.Tag.Value) // the parser has checked it
	has := func(f format, option string) bool {
		return slices.Contains(strings.Split(reflect.StructTag(tag).Get(string(f)), ",")[1:], option)
	}
	switch {
	case has(asYAML, "inline"):
		c.report(field.Tag, encoding, nil, "YAML leaves out a container that is marked inline: remove the option, or inline a built-in map")
	case has(asJSON, "string") && isQuotable(t):
		c.report(field.Tag, encoding, nil, "JSON ignores the option string on a Var or Counter: remove it, or encode a plain field")
	}
}

// isQuotable reports whether t is a Counter, or a Var of a type to which JSON's option string applies.
func isQuotable(t types.Type) bool {
	if !isNamed(t, tmdsPath, "Var") {
		return isNamed(t, tmdsPath, "Counter")
	}
	value := typeArgument(t, 0)
	return is[*types.Basic](pointee(value)) && asJSON.override(value) == nil
}
