package txcheck

import (
	"go/ast"
	"go/token"
	"slices"
	"strings"
)

const directive = "tmdsvet:ignore"

// ignoredCode returns a test for whether a directive covers a position in files.
func ignoredCode(fset *token.FileSet, files []*ast.File) func(token.Pos) bool {
	tests := map[*ast.File]func(token.Pos) bool{}
	return func(pos token.Pos) bool {
		for _, file := range files {
			if file.FileStart <= pos && pos < file.FileEnd {
				if tests[file] == nil {
					tests[file] = ignoredLines(fset.File(pos), file)
				}
				return tests[file](pos)
			}
		}
		return false
	}
}

// ignoredLines returns a test for whether a directive covers a position in file.
func ignoredLines(lines *token.File, file *ast.File) func(token.Pos) bool {
	line := func(pos token.Pos) int { return lines.PositionFor(pos, false).Line }

	// reach maps each line that has code to the last line of what starts on it.
	reach := map[int]int{}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n.(type) {
		case nil, *ast.CommentGroup:
			return false
		}
		first, last := line(n.Pos()), line(n.End())
		reach[first] = max(reach[first], last)
		reach[last] = max(reach[last], last)
		return true
	})

	type span struct{ first, last int }
	var spans []span
	for _, group := range file.Comments {
		for _, comment := range group.List {
			words := strings.Fields(strings.TrimPrefix(comment.Text, "//"))
			if len(words) == 0 || words[0] != directive {
				continue
			}
			if at := line(comment.Pos()); reach[at] != 0 {
				spans = append(spans, span{at, at})
			} else {
				below := line(group.End()) + 1
				spans = append(spans, span{below, reach[below]})
			}
		}
	}
	return func(pos token.Pos) bool {
		at := line(pos)
		return slices.ContainsFunc(spans, func(s span) bool { return s.first <= at && at <= s.last })
	}
}
