#include "formats/cinema/xml.h"

#include <libxml/parser.h>
#include <strings.h>

#include "base/lines.h"
#include "base/text.h"
#include "formats/wire/klv.h"

enum { LARGEST = 16 << 20 };

bool sl_xml_recognises(sl_cursor head)
{
    uint8_t byte = 0;
    while (head.left &&
           (byte = sl_get_u8(&head), byte == 0 || strchr(" \t\r\n\xEF\xBB\xBF\xFE\xFF", byte))) {
    }
    uint8_t next = sl_get_u8(&head);
    next = next ? next : sl_get_u8(&head);
    return byte == '<' && (next == '?' || next == '!' || (next >= 'A' && next <= 'z'));
}

/* A package has no use for one, and entities could name other files or swell without end. */
static void refuse_doctype(void *context, const xmlChar *name, const xmlChar *id,
                           const xmlChar *url)
{
    xmlParserCtxt *parser = context;
    *(int *)parser->_private = parser->input->line;
    parser->wellFormed = 0;
    xmlStopParser(parser);
}

static xmlNode *parse(const sl_buffer *bytes, int options, sl_error *err)
{
    int doctype_line = 0;
    xmlParserCtxt *parser = xmlNewParserCtxt();
    if (parser) {
        parser->_private = &doctype_line;
        parser->sax->internalSubset = refuse_doctype;
    }
    xmlDoc *document =
        parser ? xmlCtxtReadMemory(parser, (const char *)bytes->data, (int)bytes->size, NULL, NULL,
                                   XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING |
                                       XML_PARSE_BIG_LINES | options)
               : NULL;
    const xmlError *fault = parser && !document ? xmlCtxtGetLastError(parser) : NULL;
    char why[200];
    sl_format(why, sizeof why, "%s",
              fault && fault->message ? fault->message : "it cannot be read");
    why[strcspn(why, "\n")] = '\0';
    if (doctype_line)
        sl_fail(err, "line %d: it has a DOCTYPE, which a package's XML may not have", doctype_line);
    else if (!document)
        sl_fail(err, "line %d: it is not well-formed XML: %s", fault ? fault->line : 1, why);
    xmlFreeParserCtxt(parser);
    return document ? xmlDocGetRootElement(document) : NULL;
}

/* An editor that saves it in another encoding leaves its declaration as it was. */
static xmlNode *parse_as_saved(const sl_infile *file, sl_error *err)
{
    sl_lines lines;
    sl_buffer text = {0};
    bool ok = true;
    sl_lines_init(&lines, file);
    for (char *line = NULL; (ok = sl_lines_next(&lines, &line, &(sl_error){0})) && line;) {
        line = text.size ? line : sl_trim(line);
        sl_put(&text, line, strlen(line));
        sl_put(&text, "\n", text.size > 0);
    }
    xmlNode *root =
        ok && text.size && !text.failed ? parse(&text, XML_PARSE_IGNORE_ENC, err) : NULL;
    sl_lines_free(&lines);
    sl_buffer_free(&text);
    return root;
}

xmlNode *sl_xml_load(const char *path, sl_error *err)
{
    sl_infile file;
    sl_buffer bytes = {0};
    if (!sl_infile_open(&file, path, err))
        return NULL;
    bool ok = (file.size <= LARGEST || sl_fail(err, "it is too large to be a package's XML")) &&
              sl_infile_load(&file, 0, &bytes, file.size, "its text", err);
    xmlNode *root = ok ? parse(&bytes, 0, err) : NULL;
    if (ok && !root)
        root = parse_as_saved(&file, err);
    sl_buffer_free(&bytes);
    sl_infile_close(&file);
    return root;
}

void sl_xml_free(xmlNode *root)
{
    if (root)
        xmlFreeDoc(root->doc);
}

/* A prefix that was never declared stays in the name. */
static const char *local_name(const xmlNode *node)
{
    const char *colon = strchr((const char *)node->name, ':');
    return colon ? colon + 1 : (const char *)node->name;
}

bool sl_xml_is(const xmlNode *node, const char *name)
{
    return node && node->type == XML_ELEMENT_NODE && strcasecmp(local_name(node), name) == 0;
}

static xmlNode *first_from(xmlNode *node, const char *name)
{
    while (node && !sl_xml_is(node, name))
        node = node->next;
    return node;
}

xmlNode *sl_xml_child(const xmlNode *node, const char *name)
{
    return node ? first_from(node->children, name) : NULL;
}

xmlNode *sl_xml_sibling(const xmlNode *node)
{
    return node ? first_from(node->next, local_name(node)) : NULL;
}

bool sl_xml_text(const xmlNode *node, const char *name, char *text, size_t size)
{
    const xmlNode *child = sl_xml_child(node, name);
    text[0] = '\0';
    for (const xmlNode *part = child ? child->children : NULL; part; part = part->next)
        if (part->type == XML_TEXT_NODE || part->type == XML_CDATA_SECTION_NODE)
            sl_append(text, size, "%s", (const char *)part->content);
    for (char *at = text; (at = strpbrk(at, "\t\r\n"));)
        *at = ' ';
    const char *trimmed = sl_trim(text);
    memmove(text, trimmed, strlen(trimmed) + 1);
    return text[0] != '\0';
}

static bool failed(const xmlNode *node, const char *name, sl_error *err)
{
    const xmlNode *child = sl_xml_child(node, name);
    return sl_fail_at(err, "line %ld: %s of %s", xmlGetLineNo(child ? child : node), name,
                      local_name(node));
}

bool sl_xml_uuid(const xmlNode *node, const char *name, uint8_t id[16], sl_error *err)
{
    char text[256];
    bool present = sl_xml_text(node, name, text, sizeof text);
    if (sl_parse_label(text, id))
        return true;
    sl_fail(err, present ? "it is not a UUID" : "it is missing");
    return failed(node, name, err);
}

bool sl_xml_count(const xmlNode *node, const char *name, int64_t *value, sl_error *err)
{
    char text[256];
    return !sl_xml_text(node, name, text, sizeof text) ||
           sl_parse_int(text, 0, INT32_MAX, value, err) || failed(node, name, err);
}

bool sl_xml_ratio(const xmlNode *node, const char *name, sl_ratio *value, sl_error *err)
{
    char text[256];
    sl_ratio read = {0, 1};
    if (!sl_xml_text(node, name, text, sizeof text))
        return true;
    char *second = strchr(text, ' ');
    if (second)
        *second++ = '\0';
    if (!sl_parse_int(text, 1, INT32_MAX, &read.num, err) ||
        (second && !sl_parse_int(sl_trim(second), 1, INT32_MAX, &read.den, err)))
        return failed(node, name, err);
    *value = sl_ratio_reduced(read.num, read.den);
    return true;
}
