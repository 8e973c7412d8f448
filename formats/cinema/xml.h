/* The XML of cinema packages. Elements are matched by their local names, so SMPTE and Interop
 * documents read alike, whatever their prefixes. Errors name the line; the caller adds the file's
 * name. */
#ifndef SL_FORMATS_CINEMA_XML_H
#define SL_FORMATS_CINEMA_XML_H

#include <libxml/tree.h>

#include "base/bytes.h"
#include "timeline/timetext.h"

/* Whether a file that begins like this is XML. */
bool sl_xml_recognises(sl_cursor head);

/* The root element, for sl_xml_free(). It fetches nothing, and expands no entity. */
xmlNode *sl_xml_load(const char *path, sl_error *err);

/* Takes NULL too. */
void sl_xml_free(xmlNode *root);

/* Each of these takes a NULL node, and finds nothing in it. */
bool sl_xml_is(const xmlNode *node, const char *name);
xmlNode *sl_xml_child(const xmlNode *node, const char *name);
xmlNode *sl_xml_sibling(const xmlNode *node); /* the next of the same name */

/* A child's text, without blanks around it. False, and empty, if it has none. */
bool sl_xml_text(const xmlNode *node, const char *name, char *text, size_t size);

/* A child that has to be there. */
bool sl_xml_uuid(const xmlNode *node, const char *name, uint8_t id[16], sl_error *err);

/* These leave the value alone if the child is absent. */
bool sl_xml_count(const xmlNode *node, const char *name, int64_t *value, sl_error *err);
bool sl_xml_ratio(const xmlNode *node, const char *name, sl_ratio *value, sl_error *err);

#endif
