package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var root = filepath.Join("..", "..", "..")

// tableIn returns the cells of each row, the heading first, of the table in a section of the manual.
func tableIn(t *testing.T, page, section string) (rows [][]string) {
	text, err := os.ReadFile(filepath.Join(root, "docs", page))
	require.NoError(t, err)
	_, rest, found := strings.Cut(string(text), "\n## "+section+"\n")
	require.True(t, found, "%s has no section %s", page, section)
	rest, _, _ = strings.Cut(rest, "\n## ")
	for _, line := range regexp.MustCompile(`(?m)^\| (.*)\|$`).FindAllStringSubmatch(rest, -1) {
		cells := strings.Split(line[1], "|")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		rows = append(rows, cells)
	}
	return rows
}

func sourceOf(t *testing.T, dir string) string {
	files, err := filepath.Glob(filepath.Join(root, dir, "*.go"))
	require.NoError(t, err)
	var all strings.Builder
	for _, file := range files {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		all.Write(text)
	}
	return all.String()
}

func TestEachGuaranteeListsTestsThatExist(t *testing.T) {
	var promised, listed []string
	for _, row := range tableIn(t, "guarantees.md", "Guarantees")[1:] {
		promised = append(promised, row[0])
	}
	// The source of each column's tests. Those of the maps are subtests, named by a string.
	sources := []string{
		sourceOf(t, "tmds") + sourceOf(t, "internal/check/history") + sourceOf(t, "internal/protocol/snapshot"),
		sourceOf(t, "internal/check/maptest"), sourceOf(t, "tmds/deque"), sourceOf(t, "tmds/table"),
	}
	for _, row := range tableIn(t, "testing.md", "Guarantees")[1:] {
		listed = append(listed, row[0])
		require.Len(t, row, 1+len(sources))
		assert.Contains(t, strings.Join(row[1:], ""), "`", "%s has no test", row[0])
		for i, source := range sources {
			for _, name := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(row[1+i], -1) {
				exists := strings.Contains(source, "\nfunc Test"+name[1]+"(") || i == 1 && strings.Contains(source, `"`+name[1]+`"`)
				assert.True(t, exists, "%s: there is no test %s", row[0], name[1])
			}
		}
	}
	assert.Equal(t, promised, listed)
}
