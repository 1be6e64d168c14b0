-- Uses the server as a person would, and prints what they would have seen.

local main = vim.api.nvim_get_current_buf()

local function say(what, seen)
  io.stdout:write(what, ": ", tostring(seen), "\n")
end

local function wait(condition)
  assert(vim.wait(120000, condition, 10), "it never happened")
end

local function line(buffer, number)
  return vim.api.nvim_buf_get_lines(buffer, number - 1, number, true)[1]
end

local function file()
  return vim.fn.expand("%:t")
end

local function go(pattern)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search(pattern, "c") > 0, pattern)
end

local function ask(method)
  local _, response = next(vim.lsp.buf_request_sync(0, method, vim.lsp.util.make_position_params(0, "utf-16"), 120000))
  return response.result
end

-- The text under the first diagnostic of the main file, without any prefix.
local function underlined()
  wait(function() return #vim.diagnostic.get(main) > 0 end)
  local first = vim.diagnostic.get(main)[1]
  return line(main, first.lnum + 1):sub(first.col + 1, first.end_col):match("[^.]*$")
end

local function clean()
  wait(function() return #vim.diagnostic.get(main) == 0 end)
end

say("diagnostic", underlined())
go("lenght")
vim.ui.select = function(choices, _, choose) choose(choices[1]) end
vim.lsp.buf.code_action()
clean()
say("fixed", line(main, 2))

go("twice")
say("hover", vim.split(ask("textDocument/hover").contents.value, "\n")[2])
vim.lsp.codelens.refresh()
wait(function() return (vim.lsp.codelens.get(main)[1] or { command = { title = "" } }).command.title:match("ised$") ~= nil end)
say("lens", vim.lsp.codelens.get(main)[1].command.title)

vim.cmd("EffRust")
wait(function() return vim.bo.filetype == "rust" end)
say("rust", vim.fn.search("^fn ") > 0)
vim.cmd("close")

vim.lsp.buf.definition()
wait(function() return file() ~= "main.eff" end)
say("definition", file())
local written = line(0, 2)
vim.api.nvim_buf_set_lines(0, 1, 2, true, {})
say("importer", underlined())
vim.api.nvim_buf_set_lines(0, 1, 1, true, { written })
clean()

go("Ask")
vim.lsp.buf.rename("Query")
wait(function() return line(main, 3):find("Query") ~= nil end)
say("renamed", line(main, 3))

vim.api.nvim_set_current_buf(main)
go("string_of_int")
vim.lsp.buf.definition()
wait(function() return file() ~= "main.eff" end)
say("library", file())
