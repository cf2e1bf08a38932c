# SPDX-License-Identifier: GPL-3.0-or-later
"""For the block definitions: a parameter's code, in a form that survives in a GRC callback.

GRC puts `self.` before each variable's name by matching words. It misses the one in
`scenario.users`, wrongly takes the keyword in `num=num`, and is lost after an escaped quote.
"""

import ast

# A flowgraph imports this name if a field of its DM Scenario has the word without quotes.
auto = "auto"


def for_callback(code: str) -> str:
    """The same expression, without those three forms."""
    return ast.unparse(_Rewriter().visit(ast.parse(code.strip(), mode="eval"))) if code else "[]"


class _Rewriter(ast.NodeTransformer):
    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.value, ast.Name):
            node.value = ast.Name(f"({node.value.id})")
        return node

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        self.generic_visit(node)
        if node.arg is None:
            return node
        return ast.keyword(None, ast.Dict([ast.Constant(node.arg)], [node.value]))

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, str):
            return node
        text = node.value.encode("unicode_escape").decode().replace("'", r"\x27")
        return ast.Name(f"'{text}'")

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return node
