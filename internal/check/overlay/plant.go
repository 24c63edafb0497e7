package overlay

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"regexp"
	"slices"
	"strings"
)

// A Mistake replaces the one place in File that reads From, which lies within a function. If File ends
// in a colon and a function's name, From need only be unique within that.
type Mistake struct {
	Name     string
	File     string
	From, To string
}

// Plant puts all the mistakes into the library at once, so that it is compiled once. Each
// becomes a second body for its function, which runs only if sched.Planted is its name.
// Instrument must follow.
func (o *Overlay) Plant(mistakes []Mistake) error {
	type insertion struct {
		file, code string
		offset     int
	}
	var insertions []insertion
	var stale []error
	for _, m := range mistakes {
		file, function, _ := strings.Cut(m.File, ":")
		text, err := o.Read(file)
		if err != nil {
			return err
		}
		code, offset, err := m.variant(text, function)
		if err != nil {
			stale = append(stale, fmt.Errorf("mistake %s: %w", m.Name, err))
			continue
		}
		o.files[file], insertions = text, append(insertions, insertion{file, code, offset})
	}
	slices.SortStableFunc(insertions, func(a, b insertion) int { return cmp.Compare(b.offset, a.offset) })
	for _, in := range insertions {
		text := o.files[in.file]
		o.files[in.file] = text[:in.offset] + in.code + text[in.offset:]
	}
	return errors.Join(stale...)
}

// variant returns the statement that runs m's body, and where in text it goes.
func (m Mistake) variant(text, function string) (code string, offset int, err error) {
	file, err := parser.ParseFile(token.NewFileSet(), m.File, text, parser.SkipObjectResolution)
	if err != nil {
		return "", 0, err
	}
	from, to := 0, len(text)
	if function != "" {
		to = 0
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok && f.Name.Name == function {
				from, to = int(f.Pos()-file.FileStart), int(f.End()-file.FileStart)
			}
		}
	}
	if n := strings.Count(text[from:to], m.From); n != 1 {
		return "", 0, fmt.Errorf("%s has %q %d times, not once", m.File, m.From, n)
	}
	at := from + strings.Index(text[from:to], m.From)
	for _, decl := range file.Decls {
		f, ok := decl.(*ast.FuncDecl)
		if !ok || f.Body == nil {
			continue
		}
		start, end := int(f.Body.Lbrace-file.FileStart)+1, int(f.Body.Rbrace-file.FileStart)
		if at < start || at+len(m.From) > end {
			continue
		}
		body := text[start:at] + m.To + text[at+len(m.From):end]
		ast.Inspect(f.Body, func(n ast.Node) bool {
			if l, ok := n.(*ast.LabeledStmt); ok { // the bodies of a function share its labels
				uses := regexp.MustCompile(`(?m)(^\t*|(?:break|continue|goto) )` + l.Label.Name + `(:?$)`)
				body = uses.ReplaceAllString(body, fmt.Sprintf("${1}label%d_%x$2", l.Pos(), m.Name))
			}
			return true
		})
		if f.Type.Results == nil {
			body += "\nreturn"
		}
		return fmt.Sprintf("\nif sched.Planted == %q {%s\n}\n", m.Name, body), start, nil
	}
	return "", 0, fmt.Errorf("%q is not within a function of %s", m.From, m.File)
}
