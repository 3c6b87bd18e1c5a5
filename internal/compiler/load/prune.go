package load

import (
	"go/ast"
	"go/token"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// Before any types are checked, library packages lose every declaration that
// the program cannot name. That makes compiling quick: strings.Fields does not
// bring in all of Unicode. It also makes a package usable when only its other
// parts need reflection, as they are never looked at.
//
// The test goes by spelling alone, and so keeps too much but never too little.
// A declaration stays if one that stays mentions its name. A method stays if its
// type does and its name follows a dot, or is in an interface, anywhere.

// A declaration is a function, a type, a variable spec or a whole const group.
type declaration struct {
	node ast.Node
	file *fileScope
}

// A fileScope is what names mean in one file.
type fileScope struct {
	pkg *pkg
	// imports has the specs by the name that they bind; dot imports are under ".".
	imports map[string][]*ast.ImportSpec
}

type member struct {
	pkg  *pkg
	name string
}

type pruner struct {
	*loader
	// declared has the declarations of each name, and methods those of each type.
	declared, methods map[member][]declaration
	indexed           map[*pkg]bool
	kept              map[ast.Node]bool
	// selected has the names seen after a dot. Methods of kept types wait for
	// their names in waiting.
	selected map[string]bool
	waiting  map[string][]declaration
	work     []declaration
	// optional has, by file, the parts of the runtime that only some syntax needs.
	optional map[string][]declaration
}

// The files of the runtime that are optional.
const goroutineFile, channelFile = "goroutine.go", "chan.go"

func (p *pruner) need(file string) {
	p.keep(p.optional[file]...)
	delete(p.optional, file)
}

func (p *pruner) finishWork() {
	for ; len(p.work) > 0; p.work = p.work[1:] {
		p.scan(p.work[0])
	}
}

// prune loads all that main needs, and cuts the rest from the libraries.
func (l *loader) prune(main *pkg) {
	p := &pruner{
		loader: l, declared: map[member][]declaration{}, methods: map[member][]declaration{}, indexed: map[*pkg]bool{},
		kept: map[ast.Node]bool{}, selected: map[string]bool{}, waiting: map[string][]declaration{}, optional: map[string][]declaration{},
	}
	p.index(main)
	p.index(l.importPackage("runtime", main, main.files[0].Package))
	p.finishWork()
	// A finalizer that can wait for a channel needs a goroutine to wait on.
	if p.optional[channelFile] == nil && p.declared[member{l.packages["internal/watch"], "Start"}] == nil {
		p.need(goroutineFile)
		p.finishWork()
	}
	for pkg := range p.indexed {
		for _, file := range pkg.files {
			file.Decls = slices.DeleteFunc(file.Decls, p.cut)
		}
	}
}

func (p *pruner) cut(decl ast.Decl) bool {
	if group, ok := decl.(*ast.GenDecl); ok && group.Tok != token.CONST {
		group.Specs = slices.DeleteFunc(group.Specs, func(spec ast.Spec) bool { return !p.kept[spec] })
		return len(group.Specs) == 0
	}
	return !p.kept[decl]
}

func (p *pruner) keep(declarations ...declaration) {
	for _, d := range declarations {
		if !p.kept[d.node] {
			p.kept[d.node], p.work = true, append(p.work, d)
		}
	}
}

// index records what a package declares. All of the user's code is kept, and the
// private part of the runtime, whose callers the compiler writes.
func (p *pruner) index(pkg *pkg) {
	if pkg == nil || p.indexed[pkg] {
		return
	}
	p.indexed[pkg] = true
	for _, file := range pkg.files {
		scope := &fileScope{pkg, map[string][]*ast.ImportSpec{}}
		add := func(table map[member][]declaration, node ast.Node, names ...*ast.Ident) {
			d := declaration{node, scope}
			for _, name := range names {
				table[member{pkg, name.Name}] = append(table[member{pkg, name.Name}], d)
			}
			f, isFunc := node.(*ast.FuncDecl)
			isFunc = isFunc && f.Recv == nil
			private := pkg.path == "runtime" && (!isFunc || !f.Name.IsExported())
			if base := filepath.Base(p.fset.File(file.Package).Name()); private && (base == goroutineFile || base == channelFile) {
				p.optional[base] = append(p.optional[base], d)
			} else if pkg.origin == FromUser || isFunc && f.Name.Name == "init" || private {
				p.keep(d)
			}
		}
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok && f.Recv != nil {
				add(p.methods, f, receiverName(f)...)
			} else if ok {
				add(p.declared, f, f.Name)
			} else if group, ok := decl.(*ast.GenDecl); ok {
				for _, spec := range group.Specs {
					switch spec := spec.(type) {
					case *ast.ImportSpec:
						p.indexImport(scope, spec)
					case *ast.TypeSpec:
						add(p.declared, spec, spec.Name)
					case *ast.ValueSpec:
						if group.Tok == token.CONST {
							add(p.declared, group, spec.Names...)
						} else {
							add(p.declared, spec, spec.Names...)
						}
					}
				}
				if pkg.origin == FromUser {
					p.kept[group] = true // even if it is empty
				}
			}
		}
	}
}

// receiverName returns the name of a method's type, if its receiver is well formed.
func receiverName(method *ast.FuncDecl) (name []*ast.Ident) {
	if len(method.Recv.List) > 0 {
		ast.Inspect(method.Recv.List[0].Type, func(n ast.Node) bool {
			if id, ok := n.(*ast.Ident); ok && name == nil {
				name = []*ast.Ident{id}
			}
			return name == nil
		})
	}
	return name
}

var majorVersion = regexp.MustCompile(`/v\d+$`)

// indexImport loads what the user imports at once, and what a library imports
// only when something of it is named.
func (p *pruner) indexImport(scope *fileScope, spec *ast.ImportSpec) {
	importPath, _ := strconv.Unquote(spec.Path.Value)
	name := path.Base(majorVersion.ReplaceAllString(importPath, ""))
	if spec.Name != nil {
		name = spec.Name.Name
	}
	scope.imports[name] = append(scope.imports[name], spec)
	if scope.pkg.origin == FromUser {
		p.imported(scope, spec)
	}
}

func (p *pruner) imported(scope *fileScope, spec *ast.ImportSpec) *pkg {
	importPath, _ := strconv.Unquote(spec.Path.Value)
	at := scope.pkg.importedAt
	if p.kept[spec] = true; scope.pkg.origin == FromUser {
		at = spec.Path.Pos()
	} else if importPath == "unsafe" {
		return nil
	}
	pkg := p.importPackage(importPath, scope.pkg, at)
	p.index(pkg)
	return pkg
}

func (p *pruner) scan(d declaration) {
	var visit func(n ast.Node) bool
	visit = func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.SelectorExpr:
			if qualifier, ok := n.X.(*ast.Ident); ok {
				p.mentionIn(d.file, qualifier.Name, n.Sel.Name)
			}
			p.selectName(n.Sel.Name)
			ast.Inspect(n.X, visit)
			return false
		case *ast.GoStmt:
			p.need(goroutineFile)
		case *ast.ChanType, *ast.SelectStmt:
			p.need(channelFile)
		case *ast.InterfaceType:
			for _, method := range n.Methods.List {
				for _, name := range method.Names {
					p.selectName(name.Name)
				}
			}
		case *ast.Field: // its own names mention nothing
			ast.Inspect(n.Type, visit)
			return false
		case *ast.Ident:
			if f, ok := d.node.(*ast.FuncDecl); !ok || n != f.Name {
				p.mention(member{d.file.pkg, n.Name})
				p.mentionIn(d.file, ".", n.Name)
			}
		}
		return true
	}
	ast.Inspect(d.node, visit)
}

func (p *pruner) mentionIn(scope *fileScope, qualifier, name string) {
	for _, spec := range scope.imports[qualifier] {
		p.mention(member{p.imported(scope, spec), name})
	}
}

func (p *pruner) mention(m member) {
	if m.name == "_" || p.declared[m] == nil {
		return
	}
	p.keep(p.declared[m]...)
	delete(p.declared, m)
	for _, method := range p.methods[m] {
		if name := method.node.(*ast.FuncDecl).Name.Name; p.selected[name] {
			p.keep(method)
		} else {
			p.waiting[name] = append(p.waiting[name], method)
		}
	}
}

func (p *pruner) selectName(name string) {
	if !p.selected[name] {
		p.selected[name] = true
		p.keep(p.waiting[name]...)
	}
}
